/**
 * Metrics' recent values. Reading every point of a large flush would cost more than inspection may while nobody
 * watches, so only small flushes are read unasked. Of a large one, only the metrics that someone has looked at are.
 */
import type { Batch, Metric } from "../../pipeline/model.ts";
import type { Reading, Track } from "./common/api.ts";
import { Tally } from "./tally.ts";

const SMALL_FLUSH_POINTS = 500;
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

function* metricListsOf({ resourceMetrics }: Batch): Generator<readonly Metric[]> {
  for (const { scopeMetrics } of resourceMetrics) for (const { metrics } of scopeMetrics) yield metrics;
}

function isSmall(batch: Batch): boolean {
  let points = 0;
  for (const metrics of metricListsOf(batch)) {
    if (metrics.length > SMALL_FLUSH_POINTS) return false;
    for (const { dataPoints } of metrics) points += dataPoints.length;
    if (points > SMALL_FLUSH_POINTS) return false;
  }
  return true;
}

/** A flush, which may come as several batches. */
interface OpenFlush {
  readonly startedMs: number;
  readonly tallies: Map<OpenTrack, Tally>;
}

export class MetricHistory {
  /** The entry that was asked for longest ago comes first. */
  readonly #entries = new Map<string, Entry>();
  readonly #flushes = new Map<string, OpenFlush>();
  #wantedUntilMs = 0;

  /** Records these metrics from the next flush on, in the place of those that were asked for longest ago. */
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
  }

  tracksOf(name: string): readonly Track[] {
    return this.#entries.get(name)?.tracks ?? [];
  }

  record(receiver: string, batch: Batch): void {
    const begun = this.#flushes.get(receiver);
    const flush = begun ?? { startedMs: performance.now(), tallies: new Map() };
    const readsAll = begun === undefined && !batch.partial && isSmall(batch);
    if (readsAll || flush.startedMs < this.#wantedUntilMs) {
      for (const metrics of metricListsOf(batch)) {
        for (const metric of metrics) this.#read(receiver, metric, flush, readsAll);
      }
    }
    if (batch.partial) return void this.#flushes.set(receiver, flush);
    this.#flushes.delete(receiver);
    for (const [{ readings }, tally] of flush.tallies) {
      if (readings.push(tally.reading(Date.now())) > MAX_READINGS) readings.shift();
    }
  }

  #read(receiver: string, metric: Metric, { startedMs, tallies }: OpenFlush, readsAll: boolean): void {
    const { name, statsd } = metric.descriptor;
    if (readsAll && !this.#entries.has(name) && this.#entries.size < MAX_NAMES) {
      this.#entries.set(name, newEntry());
    }
    const entry = this.#entries.get(name);
    if (entry === undefined) return;
    // A metric that is asked for in the middle of a flush has missed some of its points.
    if (!readsAll && !(entry.wantedSinceMs <= startedMs && startedMs < entry.wantedUntilMs)) return;
    const type = statsd?.type ?? "gauge";
    let track = entry.tracks.find((known) => known.receiver === receiver && known.type === type);
    if (track === undefined) {
      track = { receiver, type, readings: [] };
      entry.tracks.push(track);
    }
    const tally = tallies.get(track) ?? new Tally();
    tallies.set(track, tally);
    tally.add(metric);
  }
}
