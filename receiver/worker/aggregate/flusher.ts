import type { Aggregator } from "./aggregator.ts";
import type { BlockPool } from "./block-pool.ts";
import { type Chunk, ChunkWriter, Timed } from "./chunk.ts";
import { FlushOrder, type Grouping, SERIES_PER_STEP } from "./flush-order.ts";
import { type Aggregation, Kind, type Rounding } from "./profile.ts";
import { BLOCK, DOUBLES, INTS, LINES, MAX, MIN, NO_BLOCK, REMAINDER, SIZE, VALUE, WEIGHT } from "./records.ts";

/** Few enough that reading never stops for more than a few milliseconds, and that a batch's objects die young. */
const POINTS_PER_CHUNK = 2048;
const PREFETCHED_SERIES = 64;

/**
 * Turns the open interval into chunks, a few thousand series at a time, and expires idle series on the way.
 * Lines keep arriving between chunks. Each lands in this interval or the next, depending on whether the flush has
 * passed its series yet, so none is lost or counted twice.
 */
export class Flusher {
  /** How many series have expired since the start. */
  expired = 0;
  /** What rounding left of distributions' counts. Without it, a steady rate of 0.6 would count 2 for every 1.67. */
  readonly #countRemainders = new Map<number, number>();
  readonly #out = new ChunkWriter();
  readonly #order = new FlushOrder();
  readonly #prefetched = new Int32Array(1);
  readonly #aggregator: Aggregator;

  constructor(aggregator: Aggregator) {
    this.#aggregator = aggregator;
  }

  /** Yields every chunk but the last, which it returns. */
  *flush(nowMs: number, grouping: Grouping): Generator<Chunk, Chunk> {
    const { profiles } = this.#aggregator.series.metrics;
    let timed = this.#takeTimed();
    for (const _step of this.#work(nowMs, grouping)) {
      yield this.#out.take(profiles, timed);
      timed = new Float64Array(0);
    }
    return this.#out.take(profiles, timed);
  }

  /** The timed points alone, ahead of the flush. */
  flushTimed(): Chunk {
    const timed = this.#takeTimed();
    return this.#out.take(this.#aggregator.series.metrics.profiles, timed);
  }

  /** The definitions of the metrics that no flush has told of yet. */
  announceMetrics(): Chunk {
    const { metrics } = this.#aggregator.series;
    for (let metric = 1; metric < metrics.index.end; metric++) {
      if (metrics.index.has(metric)) this.#announceMetric(metric);
    }
    return this.#out.take(metrics.profiles);
  }

  /** Yields wherever a chunk should end. */
  *#work(nowMs: number, grouping: Grouping): Generator<void> {
    const table = this.#aggregator.series;
    const order = this.#order;
    const { end } = table.index;
    order.reset(end);
    for (let from = 1; from < end; from += SERIES_PER_STEP) {
      if (from > 1) yield;
      this.#listAndExpire(from, Math.min(from + SERIES_PER_STEP, end), nowMs);
    }
    if (grouping === "metric") yield* order.sort((series) => table.metricOf(series), table.metrics.index.end);
    else yield* order.sort((series) => table.tagSetOf(series), table.tagSets.index.end);
    for (let next = this.#writeChunk(0); next < order.size; next = this.#writeChunk(next)) yield;
    this.#tidy();
  }

  /** Notes the series that have data, and expires those that have had none for too long. */
  #listAndExpire(from: number, to: number, nowMs: number): void {
    const { series: table, records } = this.#aggregator;
    for (let series = from; series < to; series++) {
      if (records.doubles[series * DOUBLES + WEIGHT] > 0) {
        this.#order.add(series);
        table.lastSeenMs[series] = nowMs;
      } else if (this.#isExpired(series, nowMs)) {
        this.#expire(series);
      }
    }
  }

  /** Writes series from a place in the order until the chunk is full, and returns the next place. */
  #writeChunk(from: number): number {
    const { sorted, size } = this.#order;
    const end = Math.min(from + SERIES_PER_STEP, size);
    let next = from;
    for (let points = 0; next < end && points < POINTS_PER_CHUNK; next++) {
      if (next % PREFETCHED_SERIES === 0) this.#prefetch(next, Math.min(next + PREFETCHED_SERIES, size));
      points += this.#write(sorted[next]);
    }
    return next;
  }

  /** In this order the series lie all over memory. Reads that are made together overlap, and wait only once. */
  #prefetch(from: number, to: number): void {
    const { series: table, records } = this.#aggregator;
    const { sorted } = this.#order;
    let read = 0;
    for (let i = from; i < to; i++) {
      const series = sorted[i];
      read ^= records.ints[series * INTS] ^ records.ints[series * INTS + INTS - 1];
      read ^= table.metricOf(series) ^ table.tagSetOf(series) ^ Number(table.isOverflow(series));
    }
    // Stored, so that the compiler cannot leave the reads out.
    this.#prefetched[0] = read;
  }

  #takeTimed(): Float64Array<ArrayBuffer> {
    const rows = this.#aggregator.timed.take();
    const table = this.#aggregator.series;
    for (let at = 0; at < rows.length; at += Timed.STRIDE) {
      const series = rows[at + Timed.METRIC];
      this.#announce(series);
      rows[at + Timed.METRIC] = table.metricOf(series);
      rows[at + Timed.TAG_SET] = table.tagSetOf(series);
      const { aggregation } = table.profileOf(series);
      if (aggregation.kind !== Kind.COUNTER) continue;
      rows[at + Timed.VALUE] = this.#round(series, rows[at + Timed.VALUE], aggregation.rounding);
    }
    return rows;
  }

  /** Writes a series' row and starts its next interval. Returns the number of points. */
  #write(series: number): number {
    const { series: table, records } = this.#aggregator;
    const at = series * DOUBLES;
    const { aggregation } = table.profileOf(series);
    let points = 0;
    if (aggregation.kind !== Kind.SAMPLES) {
      this.#announce(series);
      this.#out.number(table.metricOf(series)).number(table.tagSetOf(series));
      points = this.#writeValue(series, aggregation);
    }
    const lines = records.ints[series * INTS + LINES] >>> 0;
    table.metrics.addActivity(table.metricOf(series), lines, records.doubles[at + WEIGHT]);
    records.ints[series * INTS + LINES] = 0;
    records.doubles[at + WEIGHT] = 0;
    if (aggregation.kind !== Kind.GAUGE) records.doubles[at + VALUE] = 0;
    // Lines that were folded into this series get another chance at one of their own.
    if (table.isOverflow(series)) records.restamp(series);
    return points;
  }

  #writeValue(series: number, aggregation: Aggregation): number {
    const out = this.#out;
    const aggregator = this.#aggregator;
    const { doubles } = aggregator.records;
    const at = series * DOUBLES;
    switch (aggregation.kind) {
      case Kind.COUNTER:
        out.number(this.#round(series, doubles[at + VALUE], aggregation.rounding));
        return 1;
      case Kind.GAUGE:
        out.number(doubles[at + VALUE]);
        return 1;
      case Kind.SET:
        out.number(takeFrom(aggregator.sets, series).count());
        return 1;
      case Kind.TEXT_COUNTS:
        return this.#writeTexts(series);
      default:
        this.#writeDistribution(series, aggregation);
        return 1;
    }
  }

  #writeDistribution(series: number, aggregation: Aggregation): void {
    const out = this.#out;
    const aggregator = this.#aggregator;
    const { doubles } = aggregator.records;
    const at = series * DOUBLES;
    const carried = this.#countRemainders.get(series) ?? 0;
    const count = Math.round(doubles[at + WEIGHT] + carried);
    const remainder = doubles[at + WEIGHT] + carried - count;
    if (remainder !== carried) this.#countRemainders.set(series, remainder);
    out
      .number(count)
      .number(doubles[at + VALUE])
      .number(doubles[at + MIN])
      .number(doubles[at + MAX]);
    if (aggregation.kind === Kind.SUMMARY) {
      const samples = takeFrom(aggregator.quantiles, series);
      for (const value of samples.at(aggregation.quantiles, doubles[at + MIN], doubles[at + MAX])) out.number(value);
      return;
    }
    out.beginBuckets(count, carried);
    if (aggregation.kind === Kind.EXPLICIT) aggregator.explicit.flush(series, out);
    else aggregator.exponential.flush(series, out);
    out.endBuckets();
  }

  #writeTexts(series: number): number {
    const texts = takeFrom(this.#aggregator.texts, series);
    const top = texts.top();
    this.#out.number(top.length);
    for (const [text, count] of top) {
      this.#out.texts.push(text);
      this.#out.number(count);
    }
    this.#out.number(texts.rest);
    if (texts.rest !== 0) this.#aggregator.raise("max_text_values", series);
    return top.length;
  }

  /** Rounds once, at the flush. `int` carries what is left over, so the totals never drift by more than a half. */
  #round(series: number, total: number, rounding: Rounding): number {
    if (rounding === "float") return total;
    if (rounding === "stochastic_int") return Math.floor(total) + (Math.random() < total - Math.floor(total) ? 1 : 0);
    const { doubles } = this.#aggregator.records;
    const exact = total + doubles[series * DOUBLES + REMAINDER];
    const rounded = Math.round(exact) || 0;
    doubles[series * DOUBLES + REMAINDER] = exact - rounded;
    return rounded;
  }

  #announce(series: number): void {
    const table = this.#aggregator.series;
    this.#announceMetric(table.metricOf(series));
    const definition = table.tagSets.announce(table.tagSetOf(series));
    if (definition === undefined) return;
    this.#out.tagSets.push(definition);
    this.#out.tagSetIds.push(table.tagSetOf(series));
  }

  #announceMetric(metric: number): void {
    const definition = this.#aggregator.series.metrics.announce(metric);
    if (definition !== undefined) this.#out.metrics.push(definition);
  }

  #isExpired(series: number, nowMs: number): boolean {
    const table = this.#aggregator.series;
    return (
      table.index.has(series) &&
      this.#aggregator.isPastTtl(table.lastSeenMs[series], table.profileOf(series).ttlMs, nowMs)
    );
  }

  #expire(series: number): void {
    const { series: table, records } = this.#aggregator;
    const { ints } = records;
    this.#poolOf(series)?.giveBack(ints[series * INTS + BLOCK], ints[series * INTS + SIZE] + 1);
    records.clear(series);
    this.#countRemainders.delete(series);
    table.remove(series, this.#out.expired);
    this.expired++;
  }

  /** The pool in which the series has a block, if it has one. */
  #poolOf(series: number): BlockPool<Uint16Array<ArrayBuffer> | Float64Array<ArrayBuffer>> | undefined {
    if (this.#aggregator.records.ints[series * INTS + BLOCK] === NO_BLOCK) return undefined;
    const { aggregation } = this.#aggregator.series.profileOf(series);
    if (aggregation.kind === Kind.EXPONENTIAL) return this.#aggregator.exponential.pool;
    return aggregation.kind === Kind.EXPLICIT ? this.#aggregator.explicit.pool : undefined;
  }

  /** Gives the memory of expired series back. */
  #tidy(): void {
    const { series: table, records, exponential, explicit } = this.#aggregator;
    table.tidy();
    records.fit(table.index.end);
    for (const pool of [exponential.pool, explicit.pool]) {
      if (!pool.isSparse) continue;
      pool.compact((move) => {
        for (let series = 1; series < table.index.end; series++) {
          if (!table.index.has(series) || this.#poolOf(series) !== pool) continue;
          const at = series * INTS;
          records.ints[at + BLOCK] = move(records.ints[at + BLOCK], records.ints[at + SIZE] + 1);
        }
      });
    }
  }
}

/** A series with weight has this state: the two are only ever changed together. */
function takeFrom<State>(states: Map<number, State>, series: number): State {
  const state = states.get(series) as State;
  states.delete(series);
  return state;
}
