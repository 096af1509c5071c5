/** Adds samples to their series' state for the open interval. */

import type { Reason } from "../../accounts.ts";
import type { Alert, RaiseAlert } from "../../alerts.ts";
import { Distinct } from "./distinct.ts";
import { ExplicitHistograms } from "./explicit.ts";
import { ExponentialHistograms } from "./exponential.ts";
import { NO_ID } from "./key-index.ts";
import { OpenStateMemory } from "./open-states.ts";
import { type Aggregates, type Identity, Kind, keepsValue, needsSamples, type Profile } from "./profile.ts";
import { Quantiles } from "./quantiles.ts";
import {
  DOUBLES,
  DRIFT,
  HIGHEST,
  INTS,
  LINES,
  LOWEST,
  MAX,
  MIN,
  READING,
  RECIPROCALS,
  Records,
  SQUARES,
  SUM_OF_VALUES,
  TIMED_ROW,
  UNIT,
  VALUE,
  WEIGHT,
} from "./records.ts";
import { type SeriesLimits, SeriesTable, SINCE_LAST_FLUSH } from "./series-table.ts";
import { NO_ROW, TimedPoints } from "./timed-points.ts";
import { TopTexts } from "./top-texts.ts";

export interface AggregationSettings extends SeriesLimits {
  readonly seriesTtlMs: number;
  readonly gaugeTtlMs: number;
  /** The kinds whose idle series are exported: as 0, or with the value that they keep. */
  readonly idleKinds: readonly Kind[];
  readonly intervalMs: number;
  readonly alignFlushes: boolean;
  readonly maxExactSamples: number;
  readonly maxSetMembers: number;
  readonly maxTextValues: number;
  readonly maxBufferedSamples: number;
  readonly relativeGauges: boolean;
  readonly monotonicCounters: boolean;
}

export interface AggregatorEvents {
  readonly raise: RaiseAlert;
  /** The buffer of timed points is full. Returns false if they could not be handed on. */
  readonly handOnTimed: () => boolean;
}

/** Undefined means that the sample was taken. */
export type Refusal = Reason | undefined;

/** Just under 2^63, so that a counter fits OTLP's integer even after rounding. */
const MAX_COUNTER = 9.2e18;
/** The most that CloudWatch takes. Beyond it, one sample would cost its series the whole interval. */
const MAX_SUM = 2 ** 360;
/** Decreases in a row, with no other value ever, that suggest a client which means them as absolute values. */
const DRIFT_WARNING = 2;

/** Adds samples to their series. The methods for numbers are the hot path: they allocate nothing. */
export class Aggregator {
  readonly records = new Records();
  readonly series: SeriesTable;
  readonly openStates = new OpenStateMemory((series) => this.raise("memory_exactness", series));
  readonly exponential = new ExponentialHistograms(this.records, (series) => this.raise("memory_exactness", series));
  readonly explicit = new ExplicitHistograms(this.records);
  readonly timed = new TimedPoints();
  /** The open interval's state that has no fixed size, by series. */
  readonly quantiles = this.openStates.table<Quantiles>();
  readonly sets = this.openStates.table<Distinct>();
  readonly texts = this.openStates.table<TopTexts>();
  settings: AggregationSettings;
  /** Set once for each batch of packets: reading the clock costs more than a line does. */
  nowMs = Date.now();
  readonly events: AggregatorEvents;

  constructor(settings: AggregationSettings, events: AggregatorEvents) {
    this.settings = settings;
    this.events = events;
    this.series = new SeriesTable(
      (series, profile) => this.#initialise(series, profile),
      events.raise,
      () => this.openStates.makeRoom() || this.exponential.weighted.makeRoom(),
    );
    this.series.configure(settings);
    this.records.restamp(0);
  }

  configure(settings: AggregationSettings): void {
    this.settings = settings;
    this.series.configure(settings);
  }

  addNumber(kind: number, series: number, value: number, weight: number, signed: boolean): Refusal {
    if (kind === Kind.COUNTER) return this.#count(series, value, weight);
    if (kind === Kind.GAUGE) return this.#setGauge(series, value, signed && this.settings.relativeGauges);
    if (kind === Kind.SAMPLES) return this.#keepSample(series, value, weight);
    if (kind === Kind.UPDOWN) return this.#addToTotal(series, value, weight);
    return this.#observe(kind, series, value, weight);
  }

  /** A cumulative reading. The first only sets the baseline, and a lower one means that the sender restarted. */
  addReading(series: number, reading: number): Refusal {
    const at = series * DOUBLES + READING;
    const last = this.records.doubles[at];
    const refusal = this.#count(series, Number.isNaN(last) ? 0 : reading < last ? reading : reading - last, 1);
    if (refusal === undefined) this.records.doubles[at] = reading;
    return refusal;
  }

  /** A counter or gauge line with its own timestamp. It is a point of its own, and leaves the series' value alone. */
  addTimestamped(kind: number, series: number, value: number, weight: number, seconds: number): Refusal {
    const { timed, records } = this;
    let row = timed.rowOf(series, seconds, records.ints[series * INTS + TIMED_ROW]);
    const total = kind === Kind.COUNTER ? (row === NO_ROW ? 0 : timed.valueAt(row)) + value * weight : value;
    const refusal = kind === Kind.COUNTER ? this.#checkCounter(value, total) : undefined;
    if (refusal !== undefined) return refusal;
    if (row === NO_ROW) {
      if (!this.#makeRoomForTimed(series)) return "sample_buffer_full";
      row = timed.addStamped(series, seconds);
      this.series.lastSeenMs[series] = SINCE_LAST_FLUSH;
    }
    timed.update(row, total, weight);
    records.ints[series * INTS + TIMED_ROW] = row;
    return undefined;
  }

  addMember(series: number, member: string): void {
    const { sets, openStates } = this;
    const set = sets.get(series) ?? openStates.add(sets, series, new Distinct(this.settings.maxSetMembers));
    const { bytes } = set;
    if (set.add(member)) this.raise("max_set_members", series);
    if (set.bytes !== bytes) openStates.resized(series, set, bytes);
    this.#touch(series, 1);
  }

  countText(series: number, text: string, count: number, weight: number): Refusal {
    const refusal = this.#count(series, count, weight);
    if (refusal !== undefined) return refusal;
    const texts =
      this.texts.get(series) ?? this.openStates.add(this.texts, series, new TopTexts(this.settings.maxTextValues));
    const { bytes } = texts;
    texts.add(text, count * weight);
    if (texts.bytes !== bytes) this.openStates.resized(series, texts, bytes);
    return undefined;
  }

  /** For a gauge whose lines now go to `successor`, or nowhere. A line that still reaches it undoes this. */
  stopRepeating(identity: Identity, successor: number): void {
    if (!keepsValue(identity.profile.aggregation.kind)) return;
    const { index, metrics, tagSets } = this.series;
    const series = index.find(metrics.peek(identity), tagSets.find(identity));
    if (series !== NO_ID && series !== successor) this.records.doubles[series * DOUBLES + DRIFT] = 0;
  }

  /** A mapping rule's own `ttl` wins over the receiver's keys. */
  ttlOf({ ttlMs, aggregation }: Profile): number {
    const { gaugeTtlMs, seriesTtlMs, intervalMs } = this.settings;
    return Math.max(ttlMs ?? (keepsValue(aggregation.kind) ? gaugeTtlMs : seriesTtlMs), 2 * intervalMs);
  }

  raise(alert: Alert, series: number): void {
    this.events.raise(alert, () => this.series.nameOf(series));
  }

  #count(series: number, value: number, weight: number): Refusal {
    const { doubles } = this.records;
    const total = doubles[series * DOUBLES + VALUE] + value * weight;
    const refusal = this.#checkCounter(value, total);
    if (refusal !== undefined) return refusal;
    doubles[series * DOUBLES + VALUE] = total;
    this.#touch(series, weight);
    return undefined;
  }

  #checkCounter(value: number, total: number): Refusal {
    if (value < 0 && this.settings.monotonicCounters) return "negative_counter";
    return Math.abs(total) <= MAX_COUNTER ? undefined : "value_out_of_range";
  }

  #setGauge(series: number, value: number, relative: boolean): Refusal {
    const { doubles } = this.records;
    const at = series * DOUBLES;
    const result = relative ? doubles[at + VALUE] + value : value;
    if (!Number.isFinite(result)) return "value_out_of_range";
    doubles[at + VALUE] = result;
    if (!relative || value >= 0) doubles[at + DRIFT] = Number.NaN;
    else if (++doubles[at + DRIFT] === DRIFT_WARNING) this.raise("gauge_drift", series);
    // These lie in the cache line that is being written anyway, and cost less than asking whether a rule wants them.
    const isFirst = doubles[at + WEIGHT] === 0;
    if (isFirst || result < doubles[at + LOWEST]) doubles[at + LOWEST] = result;
    if (isFirst || result > doubles[at + HIGHEST]) doubles[at + HIGHEST] = result;
    doubles[at + SUM_OF_VALUES] = isFirst ? result : doubles[at + SUM_OF_VALUES] + result;
    this.#touch(series, 1);
    return undefined;
  }

  #addToTotal(series: number, value: number, weight: number): Refusal {
    const { doubles } = this.records;
    const total = doubles[series * DOUBLES + VALUE] + value * weight;
    if (!(Math.abs(total) <= MAX_COUNTER)) return "value_out_of_range";
    doubles[series * DOUBLES + VALUE] = total;
    doubles[series * DOUBLES + DRIFT] = Number.NaN;
    this.#touch(series, weight);
    return undefined;
  }

  #observe(kind: number, series: number, value: number, weight: number): Refusal {
    const { doubles } = this.records;
    const at = series * DOUBLES;
    const sum = doubles[at + VALUE] + value * weight;
    if (!(Math.abs(sum) <= MAX_SUM)) return "value_out_of_range";
    doubles[at + VALUE] = sum;
    if (doubles[at + WEIGHT] === 0) {
      doubles[at + MIN] = value;
      doubles[at + MAX] = value;
      doubles[at + UNIT] = weight;
    } else if (value < doubles[at + MIN]) doubles[at + MIN] = value;
    else if (value > doubles[at + MAX]) doubles[at + MAX] = value;
    this.#touch(series, weight);

    if (kind === Kind.EXPONENTIAL) this.exponential.add(series, value, weight);
    else if (kind === Kind.EXPLICIT) this.explicit.add(series, value, weight);
    else if (kind === Kind.SUMMARY) this.#addToSummary(series, value, weight);
    else this.#addToAggregates(series, value, weight);
    return undefined;
  }

  #addToAggregates(series: number, value: number, weight: number): void {
    const { doubles } = this.records;
    const at = series * DOUBLES;
    doubles[at + RECIPROCALS] += weight / value;
    // Welford's update, from the mean that includes this sample. A plain sum of squares would cancel out.
    const earlierWeight = doubles[at + WEIGHT] - weight;
    const distance = value - doubles[at + VALUE] / doubles[at + WEIGHT];
    if (earlierWeight > 0)
      doubles[at + SQUARES] += (weight * distance * distance * doubles[at + WEIGHT]) / earlierWeight;
    if (needsSamples(this.series.profileOf(series).aggregation as Aggregates))
      this.#addToSummary(series, value, weight);
  }

  #addToSummary(series: number, value: number, weight: number): void {
    const quantiles =
      this.quantiles.get(series) ??
      this.openStates.add(this.quantiles, series, new Quantiles(weight, this.settings.maxExactSamples));
    const { bytes } = quantiles;
    if (quantiles.add(value, weight)) this.raise("max_exact_samples", series);
    if (quantiles.bytes !== bytes) this.openStates.resized(series, quantiles, bytes);
  }

  #keepSample(series: number, value: number, weight: number): Refusal {
    if (!this.#makeRoomForTimed(series)) return "sample_buffer_full";
    this.timed.addSample(series, value, weight, this.nowMs);
    this.#touch(series, weight);
    return undefined;
  }

  #makeRoomForTimed(series: number): boolean {
    if (this.timed.size < this.settings.maxBufferedSamples) return true;
    const handedOn = this.events.handOnTimed();
    if (handedOn) this.raise("max_buffered_samples", series);
    return handedOn;
  }

  #touch(series: number, weight: number): void {
    this.records.doubles[series * DOUBLES + WEIGHT] += weight;
    this.records.ints[series * INTS + LINES]++;
  }

  #initialise(series: number, { aggregation }: Profile): void {
    this.records.fit(this.series.index.end);
    this.records.restamp(series);
    if (aggregation.kind === Kind.COUNTER) this.records.doubles[series * DOUBLES + READING] = Number.NaN;
    if (aggregation.kind === Kind.EXPONENTIAL) this.exponential.create(series, aggregation.maxSize);
    if (aggregation.kind === Kind.EXPLICIT) this.explicit.create(series, aggregation.bounds);
  }
}
