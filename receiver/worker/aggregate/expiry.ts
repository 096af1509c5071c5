/** Forgets series: those that have been idle past their ttl, and idle gauges when a limit needs room. */
import { steadyNowMs } from "../../../model/time.ts";
import type { Aggregator } from "./aggregator.ts";
import type { BlockPool } from "./block-pool.ts";
import { NO_ID } from "./key-index.ts";
import { Kind, keepsValue } from "./profile.ts";
import { BLOCK, DOUBLES, INTS, NO_BLOCK, SIZE, WEIGHT } from "./records.ts";
import type { RowWriter } from "./row-writer.ts";

/** A gauge may be evicted once it has had no data for longer than this many intervals, the least that any ttl is. */
const MIN_IDLE_INTERVALS = 2;

export class Expiry {
  /** How many series have been removed since the start. */
  removed = 0;
  /** The time of the latest flush, by `steadyNowMs`. */
  nowMs = steadyNowMs();
  /** While set, nothing is evicted. */
  isPaused = false;
  /** The gauges that may be evicted, the longest idle last. They are listed on first need, once between flushes. */
  #idleGauges: number[] | undefined = undefined;
  #idleGaugesByMetric: Map<number, number[]> | undefined = undefined;
  readonly #aggregator: Aggregator;
  readonly #rows: RowWriter;

  constructor(aggregator: Aggregator, rows: RowWriter) {
    this.#aggregator = aggregator;
    this.#rows = rows;
  }

  isPastTtl(series: number): boolean {
    const table = this.#aggregator.series;
    return this.nowMs - table.lastSeenMs[series] > this.#aggregator.ttlOf(table.profileOf(series));
  }

  /**
   * Removes the gauge that has been idle longest, of one metric or of any. Returns false if there is none. Its place
   * under the limits is free at once, and its memory after the next flush.
   */
  evictIdleGauge(metric = NO_ID): boolean {
    if (this.isPaused) return false;
    this.#idleGauges ??= this.#listIdleGauges();
    const candidates = metric === NO_ID ? this.#idleGauges : (this.#byMetric(this.#idleGauges).get(metric) ?? []);
    for (let series = candidates.pop(); series !== undefined; series = candidates.pop()) {
      if (!this.#isIdleGauge(series)) continue;
      this.#aggregator.raise("idle_gauges", series);
      this.remove(series);
      return true;
    }
    return false;
  }

  remove(series: number): void {
    const { series: table, records } = this.#aggregator;
    const { ints } = records;
    this.#poolOf(series)?.giveBack(ints[series * INTS + BLOCK], ints[series * INTS + SIZE] + 1);
    records.clear(series);
    this.#rows.forget(series);
    table.remove(series, this.#rows.out.expired);
    this.removed++;
  }

  /** Gives the memory of removed series back. Their ids are used again from here on. */
  tidy(): void {
    this.#idleGauges = undefined;
    this.#idleGaugesByMetric = undefined;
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

  #isIdleGauge(series: number): boolean {
    const { series: table, records, settings } = this.#aggregator;
    return (
      this.nowMs - table.lastSeenMs[series] > MIN_IDLE_INTERVALS * settings.intervalMs &&
      table.index.has(series) &&
      keepsValue(table.profileOf(series).aggregation.kind) &&
      records.doubles[series * DOUBLES + WEIGHT] === 0
    );
  }

  /** The times are those of flushes, so there are few of them to sort however many gauges there are. */
  #listIdleGauges(): number[] {
    const table = this.#aggregator.series;
    const byTime = new Map<number, number[]>();
    for (let series = 1; series < table.index.end; series++) {
      if (this.#isIdleGauge(series)) addTo(byTime, table.lastSeenMs[series], series);
    }
    return [...byTime].sort(([a], [b]) => b - a).flatMap(([, gauges]) => gauges);
  }

  #byMetric(gauges: readonly number[]): Map<number, number[]> {
    if (this.#idleGaugesByMetric !== undefined) return this.#idleGaugesByMetric;
    const byMetric = new Map<number, number[]>();
    for (const series of gauges) addTo(byMetric, this.#aggregator.series.metricOf(series), series);
    this.#idleGaugesByMetric = byMetric;
    return byMetric;
  }

  /** The pool in which the series has a block, if it has one. */
  #poolOf(series: number): BlockPool<Uint16Array<ArrayBuffer> | Float64Array<ArrayBuffer>> | undefined {
    if (this.#aggregator.records.ints[series * INTS + BLOCK] === NO_BLOCK) return undefined;
    const { aggregation } = this.#aggregator.series.profileOf(series);
    if (aggregation.kind === Kind.EXPONENTIAL) return this.#aggregator.exponential.pool;
    return aggregation.kind === Kind.EXPLICIT ? this.#aggregator.explicit.pool : undefined;
  }
}

function addTo(groups: Map<number, number[]>, key: number, series: number): void {
  const group = groups.get(key);
  if (group === undefined) groups.set(key, [series]);
  else group.push(series);
}
