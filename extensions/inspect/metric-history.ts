/**
 * Metrics' recent values. Reading a flush's points costs more than inspection may while nobody watches. So small
 * flushes are set aside until someone asks, and of a large one only the metrics that someone has looked at are read.
 */
import type { Batch, Metric } from "../../model/metrics.ts";
import type { Reading, Track } from "./common/api.ts";
import { ReadingBuilder } from "./reading-builder.ts";
import { metricListsOf, UnreadFlushes } from "./unread-flushes.ts";

const MAX_NAMES = 250;
const MAX_READINGS = 120;
const INTEREST_MS = 5 * 60_000;

interface OpenTrack extends Track {
  readonly readings: Reading[];
}

interface Entry {
  /** One name may reach several receivers, and in several types. */
  readonly tracks: OpenTrack[];
  wantedSinceMs: number;
  wantedUntilMs: number;
}

function newEntry(): Entry {
  return { tracks: [], wantedSinceMs: 0, wantedUntilMs: 0 };
}

/** The reading of one flush, which may come as several batches. */
class FlushReader {
  readonly startedMs = performance.now();
  readonly #receiver: string;
  readonly #builders = new Map<OpenTrack, ReadingBuilder>();

  constructor(receiver: string) {
    this.#receiver = receiver;
  }

  /** Reads the metrics for which `entryOf` gives an entry. */
  read(batch: Batch, entryOf: (name: string) => Entry | undefined): void {
    for (const metrics of metricListsOf(batch)) {
      for (const metric of metrics) {
        const entry = entryOf(metric.descriptor.name);
        if (entry !== undefined) this.#add(metric, entry);
      }
    }
  }

  end(timeMs: number): void {
    for (const [{ readings }, builder] of this.#builders) {
      if (readings.push(builder.reading(timeMs)) > MAX_READINGS) readings.shift();
    }
  }

  #add(metric: Metric, { tracks }: Entry): void {
    const [receiver, type] = [this.#receiver, metric.descriptor.statsd?.type ?? "gauge"];
    let track = tracks.find((known) => known.receiver === receiver && known.type === type);
    if (track === undefined) {
      track = { receiver, type, readings: [] };
      tracks.push(track);
    }
    const builder = this.#builders.get(track) ?? new ReadingBuilder();
    this.#builders.set(track, builder);
    builder.add(metric);
  }
}

export class MetricHistory {
  /** The entry that was asked for longest ago comes first. */
  readonly #entries = new Map<string, Entry>();
  readonly #unread = new UnreadFlushes();
  readonly #openFlushes = new Map<string, FlushReader>();
  #wantedUntilMs = 0;

  /** Records these metrics from now on, in the place of those that were asked for longest ago. */
  want(names: readonly string[]): void {
    const nowMs = performance.now();
    this.#wantedUntilMs = nowMs + INTEREST_MS;
    for (const name of names) {
      const entry = this.#entries.get(name) ?? newEntry();
      if (entry.wantedUntilMs < nowMs) entry.wantedSinceMs = nowMs;
      entry.wantedUntilMs = this.#wantedUntilMs;
      this.#entries.delete(name);
      this.#entries.set(name, entry);
    }
    for (const name of this.#entries.keys()) {
      if (this.#entries.size <= MAX_NAMES) break;
      this.#entries.delete(name);
    }
    this.#catchUp();
  }

  tracksOf(name: string): readonly Track[] {
    this.#catchUp();
    return this.#entries.get(name)?.tracks ?? [];
  }

  record(receiver: string, batch: Batch): void {
    const begun = this.#openFlushes.get(receiver);
    if (begun === undefined && !batch.partial && this.#unread.offer(receiver, batch)) return;
    const flush = begun ?? new FlushReader(receiver);
    if (flush.startedMs < this.#wantedUntilMs) {
      this.#catchUp();
      flush.read(batch, (name) => this.#entryWantedAt(name, flush.startedMs));
    }
    if (batch.partial) {
      this.#openFlushes.set(receiver, flush);
    } else {
      this.#openFlushes.delete(receiver);
      flush.end(Date.now());
    }
  }

  /** A metric that is asked for in the middle of a flush has missed some of its points, and waits for the next. */
  #entryWantedAt(name: string, timeMs: number): Entry | undefined {
    const entry = this.#entries.get(name);
    return entry !== undefined && entry.wantedSinceMs <= timeMs && timeMs < entry.wantedUntilMs ? entry : undefined;
  }

  #catchUp(): void {
    for (const { receiver, batch, timeMs } of this.#unread.take()) {
      const flush = new FlushReader(receiver);
      flush.read(batch, (name) => {
        if (!this.#entries.has(name) && this.#entries.size < MAX_NAMES) this.#entries.set(name, newEntry());
        return this.#entries.get(name);
      });
      flush.end(timeMs);
    }
  }
}
