import { release } from "../release.ts";
import type { Aggregator } from "./aggregator.ts";
import { type Chunk, Timed } from "./chunk.ts";
import { Expiry } from "./expiry.ts";
import { FlushOrder, type Grouping, SERIES_PER_STEP } from "./flush-order.ts";
import { keepsValue } from "./profile.ts";
import { DOUBLES, DRIFT, INTS, WEIGHT } from "./records.ts";
import { RowWriter } from "./row-writer.ts";
import { SINCE_LAST_FLUSH } from "./series-table.ts";

/** Few enough that reading never stops for more than a few milliseconds, and that a batch's objects die young. */
const POINTS_PER_CHUNK = 2048;
/**
 * A small flush does not make the young generation grow, so its batches must be smaller to die there. A large one
 * would make too many requests of that size for a sending queue that counts them.
 */
const SMALL_FLUSH = { points: 16_384, pointsPerChunk: 1024 };
/** This much text counts as one more point, so that long tags make no large batch. */
const TEXT_BYTES_PER_POINT = 256;
const PREFETCHED_SERIES = 64;

/** An exporter that groups by tag set makes the fewest requests of large batches. */
function pointsPerChunk(points: number, grouping: Grouping): number {
  return grouping === "metric" && points <= SMALL_FLUSH.points ? SMALL_FLUSH.pointsPerChunk : POINTS_PER_CHUNK;
}

/**
 * Turns the open interval into chunks, a few thousand series at a time, and expires idle series on the way.
 * Lines keep arriving between chunks. Each lands in this interval or the next, depending on whether the flush has
 * passed its series yet, so none is lost or counted twice.
 */
export class Flusher {
  readonly expiry: Expiry;
  readonly #rows: RowWriter;
  /** Whether the order holds series that had no data when they were listed. */
  #listsIdle = false;
  /** The series below this id have been through `announceSeries`. */
  #announcedEnd = 1;
  readonly #order = new FlushOrder();
  readonly #prefetched = new Int32Array(1);
  readonly #aggregator: Aggregator;

  constructor(aggregator: Aggregator) {
    this.#aggregator = aggregator;
    this.#rows = new RowWriter(aggregator);
    this.expiry = new Expiry(aggregator, this.#rows);
    aggregator.series.makeRoom = (metric) => this.expiry.evictIdleGauge(metric);
  }

  /** How many series have expired or been evicted since the start. */
  get expired(): number {
    return this.expiry.removed;
  }

  /** Yields every chunk but the last, which it returns. `nowMs` only ages series, and is by `steadyNowMs`. */
  *flush(nowMs: number, grouping: Grouping): Generator<Chunk, Chunk> {
    const { timed } = this.#aggregator;
    timed.outgoing = this.#rows.takeTimed();
    const chunkLength = pointsPerChunk(timed.outgoing.length / Timed.STRIDE, grouping) * Timed.STRIDE;
    if (grouping === "metric" && timed.outgoing.length > chunkLength) {
      timed.outgoing = this.#byMetric(timed.outgoing);
      while (timed.outgoing.length > chunkLength) yield this.#takeChunk(chunkLength);
    }
    for (const _step of this.#work(nowMs, grouping)) yield this.#takeChunk();
    return this.#takeChunk();
  }

  /** The timed points alone, ahead of the flush. Those that a flush has left go first, since they are older. */
  flushTimed(): Chunk {
    const { timed, series } = this.#aggregator;
    const [older, newer] = [timed.outgoing, this.#rows.takeTimed()];
    if (older.length === 0) return this.#rows.out.take(series.metrics.profiles, newer);
    timed.outgoing = new Float64Array(older.length + newer.length);
    timed.outgoing.set(older);
    timed.outgoing.set(newer, older.length);
    return this.#takeChunk();
  }

  /** The definitions of the metrics that no flush has told of yet. */
  announceMetrics(): Chunk {
    const { metrics } = this.#aggregator.series;
    for (let metric = 1; metric < metrics.index.end; metric++) {
      if (metrics.index.has(metric)) this.#rows.announceMetric(metric);
    }
    return this.#rows.out.take(metrics.profiles);
  }

  /**
   * The definitions of the next few new series, ahead of their first flush, of whose cost they are half. That matters
   * when it is the last flush, which has a deadline. Undefined when too few are left to fill a chunk.
   */
  announceSeries(): Chunk | undefined {
    const table = this.#aggregator.series;
    const { end } = table.index;
    let series = Math.min(this.#announcedEnd, end);
    if (end - series < POINTS_PER_CHUNK) return undefined;
    for (let size = 0; size < POINTS_PER_CHUNK; series++, size++) {
      if (!table.index.has(series)) continue;
      this.#rows.announce(series);
      if (table.hasLongTexts) size += table.textBytesOf(series) / TEXT_BYTES_PER_POINT;
    }
    this.#announcedEnd = series;
    return this.#rows.out.take(table.metrics.profiles);
  }

  /** A chunk of what has been written, with the first of the outgoing timed points. */
  #takeChunk(length = Number.POSITIVE_INFINITY): Chunk {
    const { timed, series } = this.#aggregator;
    const rows = timed.outgoing;
    timed.outgoing = length < rows.length ? rows.subarray(length) : new Float64Array(0);
    if (length >= rows.length && rows.byteOffset === 0) return this.#rows.out.take(series.metrics.profiles, rows);
    const taken = rows.slice(0, length);
    if (timed.outgoing.length === 0) release(rows);
    return this.#rows.out.take(series.metrics.profiles, taken);
  }

  /** The points of one metric keep their order. */
  #byMetric(rows: Float64Array<ArrayBuffer>): Float64Array<ArrayBuffer> {
    const order = this.#order;
    const count = rows.length / Timed.STRIDE;
    order.reset(count);
    for (let row = 0; row < count; row++) order.add(row);
    const metricOf = (row: number): number => rows[row * Timed.STRIDE + Timed.METRIC] | 0;
    Array.from(order.sort(metricOf, this.#aggregator.series.metrics.index.end));
    const sorted = new Float64Array(rows.length);
    for (let row = 0; row < count; row++) {
      for (let i = 0; i < Timed.STRIDE; i++)
        sorted[row * Timed.STRIDE + i] = rows[order.sorted[row] * Timed.STRIDE + i];
    }
    release(rows);
    return sorted;
  }

  /** Yields wherever a chunk should end. */
  *#work(nowMs: number, grouping: Grouping): Generator<void> {
    const table = this.#aggregator.series;
    const order = this.#order;
    const { end } = table.index;
    order.reset(end);
    table.memory.beginFlush();
    this.#aggregator.exponential.weighted.tidy();
    this.#listsIdle = false;
    this.expiry.nowMs = nowMs;
    for (let from = 1; from < end; from += SERIES_PER_STEP) {
      if (from > 1) yield;
      this.#listAndExpire(from, Math.min(from + SERIES_PER_STEP, end), nowMs);
    }
    // The sort asks for each series' group twice, and must get the same answer.
    this.expiry.isPaused = true;
    if (grouping === "metric") yield* order.sort((series) => table.metricOf(series), table.metrics.index.end);
    else yield* order.sort((series) => table.tagSetOf(series), table.tagSets.index.end);
    this.expiry.isPaused = false;
    const size = pointsPerChunk(order.size, grouping);
    for (let next = this.#writeChunk(0, size); next < order.size; next = this.#writeChunk(next, size)) yield;
    this.expiry.tidy();
    this.#aggregator.openStates.endInterval();
  }

  /** Notes the series to export, and expires those that have had none for too long. */
  #listAndExpire(from: number, to: number, nowMs: number): void {
    const { series: table, records } = this.#aggregator;
    for (let series = from; series < to; series++) {
      if (records.doubles[series * DOUBLES + WEIGHT] > 0) {
        this.#order.add(series);
        table.lastSeenMs[series] = nowMs;
      } else if (table.index.has(series)) {
        if (table.lastSeenMs[series] === SINCE_LAST_FLUSH) table.lastSeenMs[series] = nowMs;
        // The limit that folded lines into this series may have room again.
        if (table.takesFoldedLines(series)) records.restamp(series);
        if (this.expiry.isPastTtl(series)) this.expiry.remove(series);
        else if (this.#isExportedWhenIdle(series)) this.#order.add(series);
      }
    }
  }

  /** A gauge whose lines all had timestamps of their own, or now go elsewhere, has no value to repeat. */
  #isExportedWhenIdle(series: number): boolean {
    const { series: table, records, settings } = this.#aggregator;
    if (settings.idleKinds.length === 0) return false;
    const { kind } = table.profileOf(series).aggregation;
    const hasValue = !keepsValue(kind) || records.doubles[series * DOUBLES + DRIFT] !== 0;
    if (!hasValue || !settings.idleKinds.includes(kind)) return false;
    this.#listsIdle = true;
    return true;
  }

  /** Writes series from a place in the order until the chunk is full, and returns the next place. */
  #writeChunk(from: number, maxPoints: number): number {
    const table = this.#aggregator.series;
    const { sorted, size } = this.#order;
    const end = Math.min(from + SERIES_PER_STEP, size);
    let next = from;
    for (let points = 0; next < end && points < maxPoints; next++) {
      if (next % PREFETCHED_SERIES === 0) this.#prefetch(next, Math.min(next + PREFETCHED_SERIES, size));
      points += this.#listsIdle ? this.#writeIfKept(sorted[next]) : this.#rows.write(sorted[next]);
      if (table.hasLongTexts) points += table.textBytesOf(sorted[next]) / TEXT_BYTES_PER_POINT;
    }
    return next;
  }

  /** Since it was listed, an idle series may have had a line, or have been evicted. */
  #writeIfKept(series: number): number {
    const { series: table, records } = this.#aggregator;
    if (records.doubles[series * DOUBLES + WEIGHT] > 0) table.lastSeenMs[series] = this.expiry.nowMs;
    return table.index.has(series) ? this.#rows.write(series) : 0;
  }

  /** In this order the series lie all over memory. Reads that are made together overlap, and wait only once. */
  #prefetch(from: number, to: number): void {
    const { series: table, records } = this.#aggregator;
    const { sorted } = this.#order;
    let read = 0;
    for (let i = from; i < to; i++) {
      const series = sorted[i];
      read ^= records.ints[series * INTS] ^ records.ints[series * INTS + INTS - 1];
      read ^= table.metricOf(series) ^ table.tagSetOf(series) ^ Number(table.takesFoldedLines(series));
    }
    // Stored, so that the compiler cannot leave the reads out.
    this.#prefetched[0] = read;
  }
}
