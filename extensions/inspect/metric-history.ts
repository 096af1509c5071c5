/**
 * Metrics' recent values. Reading a flush's points costs more than inspection may while nobody watches. So small
 * flushes are set aside until someone asks, and of a large one only the metrics that someone has looked at are read.
 */
import { attributesKey } from "../../model/attributes.ts";
import { MemoryClaim } from "../../model/memory.ts";
import type { Attributes, Batch, Metric, MetricDescriptor, Resource } from "../../model/metrics.ts";
import { metricsIn } from "../../model/series-text.ts";
import type { Reading, Track } from "./common/api.ts";
import { ReadingBuilder } from "./reading-builder.ts";
import { UnreadFlushes } from "./unread-flushes.ts";

const MAX_NAMES = 250;
const MAX_READINGS = 120;
const INTEREST_MS = 5 * 60_000;
export const MAX_LAST_POINTS = 50;
const READING_BYTES = 350;
const POINT_BYTES = 250;

/** With `count`, the value is the mean of that many samples. */
interface LastPoint {
  readonly attributes: Attributes;
  readonly resource: Resource;
  readonly value: number;
  readonly count?: number;
}

interface OpenTrack extends Track {
  readonly readings: Reading[];
  /** The first series of the last flush that held the metric. */
  lastPoints: LastPoint[];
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

function noteLastPoints({ lastPoints }: OpenTrack, { dataPoints }: Metric, resource: Resource): void {
  for (const { attributes, value } of dataPoints.slice(0, MAX_LAST_POINTS * 20)) {
    const known = lastPoints.findIndex((last) => last.attributes === attributes && last.resource === resource);
    if (known === -1 && lastPoints.length === MAX_LAST_POINTS) return;
    const figures = typeof value === "number" ? { value } : { value: value.sum / value.count || 0, count: value.count };
    lastPoints[known === -1 ? lastPoints.length : known] = { attributes, resource, ...figures };
  }
}

function typeOf({ statsd }: MetricDescriptor): string {
  return statsd?.type ?? "gauge";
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
    for (const [metric, resource] of metricsIn(batch)) {
      const entry = entryOf(metric.descriptor.name);
      if (entry !== undefined) this.#add(metric, resource, entry);
    }
  }

  end(timeMs: number): void {
    for (const [{ readings }, builder] of this.#builders) {
      if (readings.push(builder.reading(timeMs)) > MAX_READINGS) readings.shift();
    }
  }

  #add(metric: Metric, resource: Resource, { tracks }: Entry): void {
    const [receiver, type] = [this.#receiver, typeOf(metric.descriptor)];
    let track = tracks.find((known) => known.receiver === receiver && known.type === type);
    if (track === undefined) {
      track = { receiver, type, readings: [], lastPoints: [] };
      tracks.push(track);
    }
    if (!this.#builders.has(track)) track.lastPoints = [];
    noteLastPoints(track, metric, resource);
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
  readonly #memory = new MemoryClaim("other");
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
    return this.#entries.get(name)?.tracks.map(({ receiver, type, readings }) => ({ receiver, type, readings })) ?? [];
  }

  lastPointOf(
    receiver: string,
    metric: MetricDescriptor,
    attributes: Attributes,
    resource: Resource,
  ): LastPoint | undefined {
    this.#catchUp();
    const tracks = this.#entries.get(metric.name)?.tracks;
    const track = tracks?.find((known) => known.receiver === receiver && known.type === typeOf(metric));
    const [tags, origin] = [attributesKey(attributes), attributesKey(resource.attributes)];
    return track?.lastPoints.find(
      (last) => attributesKey(last.attributes) === tags && attributesKey(last.resource.attributes) === origin,
    );
  }

  /** Counts what is kept against the memory budget. The limits above hold that to about 15 MiB. */
  updateClaim(): void {
    let bytes = this.#unread.points * POINT_BYTES;
    for (const { tracks } of this.#entries.values()) {
      for (const track of tracks)
        bytes += track.readings.length * READING_BYTES + track.lastPoints.length * POINT_BYTES;
    }
    this.#memory.set(bytes);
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
