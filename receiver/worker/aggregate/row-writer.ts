/** Writes each series' interval into a chunk, in the layout that `Chunk.rows` describes. */

import type { Aggregator } from "./aggregator.ts";
import { ChunkWriter, Timed } from "./chunk.ts";
import type { OpenState } from "./open-states.ts";
import {
  type Aggregates,
  type Aggregation,
  type GaugeValue,
  Kind,
  keepsValue,
  needsSamples,
  type Rounding,
} from "./profile.ts";
import {
  DOUBLES,
  HIGHEST,
  INTS,
  LINES,
  LOWEST,
  MAX,
  MIN,
  RECIPROCALS,
  REMAINDER,
  SQUARES,
  SUM_OF_VALUES,
  VALUE,
  WEIGHT,
} from "./records.ts";
import { SINCE_LAST_FLUSH } from "./series-table.ts";

export class RowWriter {
  readonly out = new ChunkWriter();
  /** What rounding left of distributions' counts. Without it, a steady rate of 0.6 would count 2 for every 1.67. */
  readonly #countRemainders = new Map<number, number>();
  readonly #aggregator: Aggregator;

  constructor(aggregator: Aggregator) {
    this.#aggregator = aggregator;
  }

  /** Call it when the series is removed. */
  forget(series: number): void {
    this.#countRemainders.delete(series);
  }

  /** The points that keep their own time, as rows for a chunk. */
  takeTimed(): Float64Array<ArrayBuffer> {
    const { series: table, timed } = this.#aggregator;
    timed.forEachStamped((series, lines, weight) => {
      table.metrics.addActivity(table.metricOf(series), lines, weight);
      table.lastSeenMs[series] = SINCE_LAST_FLUSH;
    });
    const rows = timed.take();
    for (let at = 0; at < rows.length; at += Timed.STRIDE) {
      const series = rows[at + Timed.METRIC];
      this.announce(series);
      rows[at + Timed.METRIC] = table.metricOf(series);
      rows[at + Timed.TAG_SET] = table.tagSetOf(series);
      const { aggregation } = table.profileOf(series);
      if (aggregation.kind !== Kind.COUNTER) continue;
      rows[at + Timed.VALUE] = this.#round(series, rows[at + Timed.VALUE], aggregation.rounding);
    }
    return rows;
  }

  /** Writes a series' row and starts its next interval. Returns the number of points. */
  write(series: number): number {
    const { series: table, records } = this.#aggregator;
    const at = series * DOUBLES;
    const { aggregation } = table.profileOf(series);
    let points = 0;
    if (aggregation.kind !== Kind.SAMPLES) {
      this.announce(series);
      this.out.number(table.metricOf(series)).number(table.tagSetOf(series));
      points = this.#writeValue(series, aggregation);
    }
    const lines = records.ints[series * INTS + LINES] >>> 0;
    table.metrics.addActivity(table.metricOf(series), lines, records.doubles[at + WEIGHT]);
    records.ints[series * INTS + LINES] = 0;
    records.doubles[at + WEIGHT] = 0;
    if (!keepsValue(aggregation.kind)) records.doubles[at + VALUE] = 0;
    // Lines that were folded into this series get another chance at one of their own.
    if (table.takesFoldedLines(series)) records.restamp(series);
    return points;
  }

  #writeValue(series: number, aggregation: Aggregation): number {
    const out = this.out;
    const aggregator = this.#aggregator;
    const { doubles } = aggregator.records;
    const at = series * DOUBLES;
    switch (aggregation.kind) {
      case Kind.COUNTER:
        out.number(this.#round(series, doubles[at + VALUE], aggregation.rounding));
        return 1;
      case Kind.GAUGE:
        out.number(gaugeValue(doubles, at, aggregation.value));
        return 1;
      case Kind.UPDOWN:
        out.number(doubles[at + VALUE]);
        return 1;
      case Kind.SET:
        out.number(doubles[at + WEIGHT] === 0 ? 0 : this.#takeState(aggregator.sets, series).finish());
        return 1;
      case Kind.AGGREGATES:
        return this.#writeAggregates(series, aggregation);
      case Kind.TEXT_COUNTS:
        return this.#writeTexts(series);
      default:
        this.#writeDistribution(series, aggregation);
        return 1;
    }
  }

  #writeDistribution(series: number, aggregation: Aggregation): void {
    const out = this.out;
    const aggregator = this.#aggregator;
    const { doubles } = aggregator.records;
    const at = series * DOUBLES;
    const carried = this.#countRemainders.get(series) ?? 0;
    const count = this.#roundCount(series, carried);
    out
      .number(count)
      .number(doubles[at + VALUE])
      .number(doubles[at + MIN])
      .number(doubles[at + MAX]);
    if (aggregation.kind === Kind.SUMMARY) {
      const samples = this.#takeState(aggregator.quantiles, series);
      for (const value of samples.at(aggregation.quantiles, doubles[at + MIN], doubles[at + MAX])) out.number(value);
      return;
    }
    out.beginBuckets(count, carried);
    if (aggregation.kind === Kind.EXPLICIT) aggregator.explicit.flush(series, out);
    else aggregator.exponential.flush(series, out);
    out.endBuckets();
  }

  #writeAggregates(series: number, aggregates: Aggregates): number {
    const { records, quantiles, settings } = this.#aggregator;
    const { doubles } = records;
    const at = series * DOUBLES;
    const [weight, sum, min, max] = [doubles[at + WEIGHT], doubles[at + VALUE], doubles[at + MIN], doubles[at + MAX]];
    const ranks = [50, ...aggregates.percentiles].map(quantileOf);
    const [median, ...percentiles] = needsSamples(aggregates)
      ? this.#takeState(quantiles, series).at(ranks, min, max)
      : [];
    const count =
      aggregates.countAs === "rate"
        ? weight / (settings.intervalMs / 1000)
        : this.#roundCount(series, this.#countRemainders.get(series) ?? 0);
    const hmean = weight / doubles[at + RECIPROCALS];
    const stddev = min === max ? 0 : Math.sqrt(doubles[at + SQUARES] / weight);
    const values = { min, max, median, avg: within(sum / weight, min, max), count, sum, hmean, stddev };
    doubles[at + SQUARES] = 0;
    doubles[at + RECIPROCALS] = 0;
    for (const statistic of aggregates.statistics) this.out.number(values[statistic]);
    for (const value of percentiles) this.out.number(value);
    return aggregates.statistics.length + percentiles.length;
  }

  #roundCount(series: number, carried: number): number {
    const exact = this.#aggregator.records.doubles[series * DOUBLES + WEIGHT] + carried;
    const count = Math.round(exact);
    if (exact - count !== carried) this.#countRemainders.set(series, exact - count);
    return count;
  }

  #writeTexts(series: number): number {
    const texts = this.#takeState(this.#aggregator.texts, series);
    const top = texts.top();
    this.out.number(top.length);
    for (const [text, count] of top) {
      this.out.texts.push(text);
      this.out.number(count);
    }
    this.out.number(texts.rest);
    if (texts.rest !== 0) this.#aggregator.raise("max_text_values", series);
    return top.length;
  }

  /** A series with weight has this state: the two are only ever changed together. */
  #takeState<State extends OpenState>(states: Map<number, State>, series: number): State {
    return this.#aggregator.openStates.take(states, series) as State;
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

  announce(series: number): void {
    const table = this.#aggregator.series;
    this.announceMetric(table.metricOf(series));
    const definition = table.tagSets.announce(table.tagSetOf(series));
    if (definition === undefined) return;
    this.out.tagSets.push(definition);
    this.out.tagSetIds.push(table.tagSetOf(series));
  }

  announceMetric(metric: number): void {
    const definition = this.#aggregator.series.metrics.announce(metric);
    if (definition !== undefined) this.out.metrics.push(definition);
  }
}

/** An idle gauge has had one value throughout the interval: its last. */
function gaugeValue(doubles: Float64Array, at: number, chosen: GaugeValue = "last"): number {
  if (chosen === "last" || doubles[at + WEIGHT] === 0) return doubles[at + VALUE];
  if (chosen !== "mean") return doubles[at + (chosen === "min" ? LOWEST : HIGHEST)];
  return within(doubles[at + SUM_OF_VALUES] / doubles[at + WEIGHT], doubles[at + LOWEST], doubles[at + HIGHEST]);
}

/** Rounding or an overflowing sum can take a mean outside its values. */
function within(mean: number, min: number, max: number): number {
  return Math.min(Math.max(mean, min), max);
}

/** A hair lower than the quotient, since 0.55 × 100 is just over 55 in doubles and would pick the 56th of 100 samples. */
function quantileOf(percentile: number): number {
  return percentile === 100 ? 1 : (percentile / 100) * (1 - 2 ** -48);
}
