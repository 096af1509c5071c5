/** The messages that the scrape format and remote write have in common. */
import type { ExponentialBuckets } from "../../model/metrics.ts";
import type { ProtobufWriter } from "../shared/protobuf-writer.ts";
import type { Label } from "./store/label-text.ts";

const LABELS = 1;
const LabelPair = { NAME: 1, VALUE: 2 } as const;
const BucketSpan = { OFFSET: 1, LENGTH: 2 } as const;
/** An empty bucket takes one byte and a new span about six, so a short gap stays within its span. */
const LONGEST_GAP = 2;

export function writeLabel(writer: ProtobufWriter, [name, value]: Label): void {
  const start = writer.begin(LABELS);
  writer.string(LabelPair.NAME, name);
  writer.string(LabelPair.VALUE, value);
  writer.end(start);
}

export function writeSpan(writer: ProtobufWriter, field: number, offset: number, length: number): void {
  const start = writer.begin(field);
  writer.sint(BucketSpan.OFFSET, offset);
  writer.varint(BucketSpan.LENGTH, length);
  writer.end(start);
}

/** The start and end of each run of filled buckets, one after the other. */
function filledRuns({ bucketCounts }: ExponentialBuckets): number[] {
  const runs: number[] = [];
  for (let i = 0; i < bucketCounts.length; i++) {
    if (bucketCounts[i] === 0) continue;
    if (runs.length > 0 && i - runs[runs.length - 1] <= LONGEST_GAP) runs[runs.length - 1] = i + 1;
    else runs.push(i, i + 1);
  }
  return runs;
}

/** One side of a native histogram: its spans, then each bucket's difference from the one before, in the next field. */
export function writeNativeBuckets(writer: ProtobufWriter, spanField: number, side: ExponentialBuckets): void {
  const runs = filledRuns(side);
  if (runs.length === 0) return;
  for (let r = 0; r < runs.length; r += 2) {
    // Prometheus numbers a bucket by its upper bound, and OTLP by its lower.
    const offset = r === 0 ? side.offset + runs[0] + 1 : runs[r] - runs[r - 1];
    writeSpan(writer, spanField, offset, runs[r + 1] - runs[r]);
  }
  const start = writer.begin(spanField + 1);
  for (let r = 0, previous = 0; r < runs.length; r += 2) {
    for (let i = runs[r]; i < runs[r + 1]; i++) {
      writer.rawSint(side.bucketCounts[i] - previous);
      previous = side.bucketCounts[i];
    }
  }
  writer.end(start);
}
