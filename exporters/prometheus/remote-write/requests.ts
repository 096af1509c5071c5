/** Packs series into compressed requests. */
import { compress } from "snappyjs";
import type { ExportRequest } from "../../delivery/protocol.ts";
import { ProtobufWriter } from "../../shared/protobuf-writer.ts";
import type { Family } from "../store/family.ts";
import type { RemoteWriteConfig } from "./config.ts";
import { type Entry, SeriesWriter, type Times } from "./time-series.ts";

type Sort = "samples" | "native";

export class RequestPacker {
  readonly #config: RemoteWriteConfig;
  /** Kept between flushes: growing a new one for each batch would leave megabytes of garbage. */
  readonly #writer = new ProtobufWriter();
  /** The families whose metadata the open request has. */
  readonly #described = new Set<Family>();
  #points = 0;

  constructor(config: RemoteWriteConfig) {
    this.#config = config;
  }

  /**
   * Native histograms travel in requests of their own, because a backend that has them turned off refuses the whole
   * request. `entries` is called once for each sort.
   */
  *pack(entries: () => Iterable<Entry>, times: Times, maxBytes: number): Generator<ExportRequest> {
    const limit = Math.min(maxBytes, this.#config.max_batch_size_bytes);
    for (const sort of ["samples", "native"] as const) yield* this.#packSort(sort, entries(), times, limit);
  }

  /** A series is never divided: one that alone is over `maxBytes` goes alone. */
  *#packSort(sort: Sort, entries: Iterable<Entry>, times: Times, maxBytes: number): Generator<ExportRequest> {
    const writer = this.#writer;
    const seriesWriter = new SeriesWriter(writer, times);
    this.#begin();
    for (const entry of entries) {
      if (!this.#isWrittenAs(sort, entry.family)) continue;
      const before = writer.length;
      this.#write(seriesWriter, sort, entry);
      if (writer.length > maxBytes && before > 0) {
        writer.reset(before);
        yield this.#finish();
        this.#begin();
        this.#write(seriesWriter, sort, entry);
      }
      // A histogram that goes both ways is accounted for by the first.
      this.#points += entry.points;
      entry.points = 0;
    }
    if (writer.length > 0) yield this.#finish();
  }

  #isWrittenAs(sort: Sort, { kind }: Family): boolean {
    if (kind !== "exponential") return sort === "samples";
    return (this.#config.exponential_histograms ?? "native") !== (sort === "samples" ? "native" : "classic");
  }

  #write(seriesWriter: SeriesWriter, sort: Sort, entry: Entry): void {
    seriesWriter[sort](entry);
    if (!this.#config.send_metadata || this.#described.has(entry.family)) return;
    this.#described.add(entry.family);
    seriesWriter.metadata(entry.family);
  }

  #begin(): void {
    this.#writer.reset();
    this.#described.clear();
    this.#points = 0;
  }

  #finish(): ExportRequest {
    return { body: compress(this.#writer.view()), points: this.#points };
  }
}
