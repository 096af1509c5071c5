/** The protobuf scrape format (`io.prometheus.client.MetricFamily`), the only one that carries native histograms. */
import { ProtobufWriter } from "../../shared/protobuf-writer.ts";
import { writeLabel, writeNativeBuckets, writeSpan } from "../protobuf-parts.ts";
import { ExponentialSeries } from "../store/exponential-series.ts";
import type { Family } from "../store/family.ts";
import { parseLabels } from "../store/label-text.ts";
import { type HistogramSeries, NumberSeries, type Series, SummarySeries } from "../store/series.ts";
import type { Store } from "../store/store.ts";

const MetricFamily = { NAME: 1, HELP: 2, TYPE: 3, METRIC: 4 } as const;
const TYPE = { counter: 0, gauge: 1, summary: 2, histogram: 4, exponential: 4 } as const;
/** The field of `Metric` that holds each kind's value. */
const VALUE_FIELD = { gauge: 2, counter: 3, summary: 4, histogram: 7, exponential: 7 } as const;
const TIMESTAMP_MS = 6;
const VALUE = 1;
/** The field of each kind's value that holds its created timestamp. */
const CREATED_FIELD = { counter: 3, summary: 4, histogram: 15, exponential: 15 } as const;
const Timestamp = { SECONDS: 1, NANOS: 2 } as const;
/** `Summary` and `Histogram` start alike: a part is a quantile or a bucket. */
const Distribution = { COUNT: 1, SUM: 2, PART: 3 } as const;
const Quantile = { QUANTILE: 1, VALUE: 2 } as const;
const Bucket = { CUMULATIVE_COUNT: 1, UPPER_BOUND: 2 } as const;
const Native = { SCHEMA: 5, ZERO_THRESHOLD: 6, ZERO_COUNT: 7, NEGATIVE_SPAN: 9, POSITIVE_SPAN: 12 } as const;

const CHUNK_BYTES = 64 * 1024;
/** A message's length comes first, so it is held whole. A larger family goes on in further messages of its name. */
const MESSAGE_BYTES = 2 * 1024 * 1024;

function writeQuantiles(writer: ProtobufWriter, { quantiles }: SummarySeries): void {
  for (let i = 0; i < quantiles.length; i += 2) {
    const start = writer.begin(Distribution.PART);
    writer.double(Quantile.QUANTILE, quantiles[i]);
    writer.double(Quantile.VALUE, quantiles[i + 1]);
    writer.end(start);
  }
}

function writeBuckets(writer: ProtobufWriter, series: HistogramSeries | ExponentialSeries): void {
  const { bounds } = series;
  const counts = series.classicCounts();
  for (let i = 0; i < bounds.length; i++) {
    const start = writer.begin(Distribution.PART);
    writer.varint(Bucket.CUMULATIVE_COUNT, counts[i]);
    writer.double(Bucket.UPPER_BOUND, bounds[i]);
    writer.end(start);
  }
}

function writeNative(writer: ProtobufWriter, series: ExponentialSeries): void {
  writer.sint(Native.SCHEMA, series.scale);
  writer.double(Native.ZERO_THRESHOLD, 0);
  writer.varint(Native.ZERO_COUNT, series.zeroCount);
  writeNativeBuckets(writer, Native.NEGATIVE_SPAN, series.negative);
  writeNativeBuckets(writer, Native.POSITIVE_SPAN, series.positive);
  // Nothing else tells an empty native histogram from a classic one.
  if (series.count === 0) writeSpan(writer, Native.POSITIVE_SPAN, 0, 0);
}

function writeValue(writer: ProtobufWriter, series: Series): void {
  if (series instanceof NumberSeries) {
    writer.double(VALUE, series.value);
    return;
  }
  const distribution = series as SummarySeries | HistogramSeries | ExponentialSeries;
  writer.varint(Distribution.COUNT, distribution.count);
  writer.double(Distribution.SUM, distribution.sum);
  if (distribution instanceof SummarySeries) writeQuantiles(writer, distribution);
  else writeBuckets(writer, distribution);
  if (distribution instanceof ExponentialSeries) writeNative(writer, distribution);
}

function writeMetric(writer: ProtobufWriter, family: Family, series: Series, timestamps: boolean): void {
  const metric = writer.begin(MetricFamily.METRIC);
  const { origin } = series.arrival;
  for (const label of parseLabels(origin.labelText(series.key))) writeLabel(writer, label);
  for (const label of origin.scopeLabels.labels) writeLabel(writer, label);
  const value = writer.begin(VALUE_FIELD[family.kind]);
  writeValue(writer, series);
  if (family.kind !== "gauge" && series.created[0] > 0) {
    const created = writer.begin(CREATED_FIELD[family.kind]);
    writer.varint(Timestamp.SECONDS, series.created[0]);
    writer.varint(Timestamp.NANOS, series.created[1]);
    writer.end(created);
  }
  writer.end(value);
  if (timestamps) writer.varint(TIMESTAMP_MS, Math.min(series.timeMs, Date.now()));
  writer.end(metric);
}

/** Each chunk shares a writer's memory: it must be sent before the next is asked for. */
export function* protobufChunks(store: Store, timestamps: boolean): Generator<Uint8Array> {
  const [message, chunk] = [new ProtobufWriter(), new ProtobufWriter()];
  for (const family of [...store.families.values()]) {
    const all = family.series();
    for (let next = 0; next < all.length; ) {
      message.reset();
      message.string(MetricFamily.NAME, family.name);
      message.string(MetricFamily.HELP, family.descriptor.description);
      message.varint(MetricFamily.TYPE, TYPE[family.kind]);
      while (next < all.length && message.length < MESSAGE_BYTES) writeMetric(message, family, all[next++], timestamps);
      chunk.rawVarint(message.length);
      chunk.raw(message.view());
      if (chunk.length < CHUNK_BYTES) continue;
      yield chunk.view();
      chunk.reset();
    }
  }
  yield chunk.view();
}
