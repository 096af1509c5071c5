/** Packs series into compressed requests. */
import { compress } from "snappyjs";
import type { ExportRequest } from "../../delivery/protocol.ts";
import { ProtobufWriter } from "../../shared/protobuf-writer.ts";
import type { Family } from "../store/family.ts";
import type { RemoteWriteConfig } from "./config.ts";
import { type Entry, SeriesWriter, type Times } from "./time-series.ts";

/** Builds requests of one sort: samples, or native histograms. */
class RequestBuilder {
  readonly #sort: "samples" | "native";
  readonly #writer = new ProtobufWriter();
  readonly #described: Set<Family> | undefined;
  #points = 0;

  constructor(sort: "samples" | "native", metadata: boolean) {
    this.#sort = sort;
    this.#described = metadata ? new Set() : undefined;
  }

  /** A series is never divided: one that alone is over `maxBytes` goes alone. */
  *build(entries: Iterable<Entry>, times: Times, maxBytes: number): Generator<ExportRequest> {
    const writer = this.#writer;
    const seriesWriter = new SeriesWriter(writer, times);
    for (const entry of entries) {
      const before = writer.length;
      this.#write(seriesWriter, entry);
      if (writer.length > maxBytes && before > 0) {
        writer.reset(before);
        yield this.#finish();
        this.#write(seriesWriter, entry);
      }
      // A histogram that goes both ways is accounted for by the first.
      this.#points += entry.points;
      entry.points = 0;
    }
    if (writer.length > 0) yield this.#finish();
  }

  #write(seriesWriter: SeriesWriter, entry: Entry): void {
    seriesWriter[this.#sort](entry);
    if (this.#described === undefined || this.#described.has(entry.family)) return;
    this.#described.add(entry.family);
    seriesWriter.metadata(entry.family);
  }

  #finish(): ExportRequest {
    const request = { body: compress(this.#writer.view()), points: this.#points };
    this.#writer.reset();
    this.#points = 0;
    this.#described?.clear();
    return request;
  }
}

export type Packing = Pick<RemoteWriteConfig, "exponential_histograms" | "send_metadata" | "max_batch_size_bytes">;

function* where(entries: Iterable<Entry>, wanted: (entry: Entry) => boolean): Generator<Entry> {
  for (const entry of entries) if (wanted(entry)) yield entry;
}

/**
 * Native histograms travel in requests of their own, because a backend that has them turned off refuses the whole
 * request. `entries` is called once for each sort.
 */
export function* packRequests(
  entries: () => Iterable<Entry>,
  times: Times,
  packing: Packing,
): Generator<ExportRequest> {
  const { exponential_histograms: shown, send_metadata, max_batch_size_bytes: maxBytes } = packing;
  const isExponential = ({ family }: Entry): boolean => family.kind === "exponential";
  const samples = shown === "native" ? where(entries(), (entry) => !isExponential(entry)) : entries();
  yield* new RequestBuilder("samples", send_metadata).build(samples, times, maxBytes);
  if (shown === "classic") return;
  yield* new RequestBuilder("native", send_metadata).build(where(entries(), isExponential), times, maxBytes);
}
