/** Turns deltas into the totals that Prometheus wants, keyed by final name and labels, so that none is a duplicate. */

import type { LogFields } from "../../../model/logger.ts";
import { sameBoundaries } from "../../../model/merge.ts";
import {
  type Attributes,
  type Batch,
  type Histogram,
  holdsSamples,
  type Metric,
  type MetricDescriptor,
  ValueType,
} from "../../../model/metrics.ts";
import { NO_TIME, toEpochMs } from "../../../model/time.ts";
import { isDelta, isObserved, kindOf, type Point, refusal, succeeds } from "./admission.ts";
import { ClassicBuckets } from "./classic-buckets.ts";
import type { DropReason } from "./drops.ts";
import { ExponentialSeries } from "./exponential-series.ts";
import { conflictingFamily, Family } from "./family.ts";
import { IdleSets } from "./idle-sets.ts";
import { type FamilyKind, metricName } from "./names.ts";
import { type LabelRules, NO_SCOPE, Origins } from "./origin.ts";
import { type Arrival, HistogramSeries, NumberSeries, type Series, SummarySeries } from "./series.ts";
import { OVERFLOW_ATTRIBUTES, SeriesMemory } from "./series-memory.ts";

export interface StoreLimits {
  readonly expirationMs: number;
  readonly maxSeries: number;
  readonly classicBounds: readonly number[];
}

export interface StoreListener {
  dropped(points: number, reason: DropReason, metric: MetricDescriptor, fields?: LogFields): void;
  /**
   * `point` went into the series. It is absent where there is none to account for, as for `target_info`.
   * `before` is the arrival that last changed the series, unless it is new.
   */
  updated?(family: Family, series: Series, before: Arrival | undefined, point?: Point): void;
  /** A counter has fallen, and is a gauge from now on. */
  fell?(fields: LogFields): void;
  /** The memory budget had no room for a series, whose point went into the overflow series. */
  folded?(metric: MetricDescriptor): void;
  ended?(family: Family, series: Series): void;
}

const TARGET_INFO: MetricDescriptor = {
  name: "target_info",
  description: "Target metadata",
  unit: "",
  valueType: ValueType.INT,
};

const SERIES_CLASS = {
  counter: NumberSeries,
  gauge: NumberSeries,
  summary: SummarySeries,
  histogram: HistogramSeries,
  exponential: ExponentialSeries,
} as const;

export class Store {
  readonly rules: LabelRules;
  readonly idleSets = new IdleSets();
  readonly #families = new Map<string, Family>();
  readonly #familyOf = new WeakMap<MetricDescriptor, Family>();
  readonly #origins: Origins;
  readonly #memory = new SeriesMemory();
  #limits: StoreLimits;
  #listener: StoreListener;
  #classic: ClassicBuckets;
  #size = 0;
  #flush = 0;
  /** No series expires before this. */
  #nextExpiryMs = Number.POSITIVE_INFINITY;

  constructor(rules: LabelRules, limits: StoreLimits, listener: StoreListener) {
    this.rules = rules;
    this.#origins = new Origins(rules);
    this.#limits = limits;
    this.#listener = listener;
    this.#classic = new ClassicBuckets(limits.classicBounds);
  }

  get size(): number {
    return this.#size;
  }

  get expiryDue(): boolean {
    return performance.now() >= this.#nextExpiryMs || !this.idleSets.due().next().done;
  }

  get families(): ReadonlyMap<string, Family> {
    return this.#families;
  }

  add(batch: Batch): void {
    const moment = { atMs: performance.now(), epochMs: Date.now(), flush: this.#flush };
    if (!batch.partial) this.#flush++;
    for (const { resource, scopeMetrics } of batch.resourceMetrics) {
      const unscoped: Arrival = { origin: this.#origins.get(resource, NO_SCOPE), ...moment };
      let scoped = unscoped;
      for (const { scope, metrics } of scopeMetrics) {
        const origin = this.#origins.get(resource, scope);
        if (origin !== scoped.origin) scoped = { origin, ...moment };
        // A mapped metric has the labels of its rule and no others, as with statsd_exporter.
        for (const metric of metrics) this.#addMetric(metric, metric.descriptor.statsd?.finalName ? unscoped : scoped);
      }
      if (scopeMetrics.length > 0) this.#addTargetInfo(unscoped);
    }
  }

  /** Ends the series that have been idle too long. Only sets are looked at while none is due. */
  expire(): void {
    for (const [family, series] of this.idleSets.due()) this.#remove(family, series);
    const now = performance.now();
    if (now < this.#nextExpiryMs) return;
    this.#nextExpiryMs = Number.POSITIVE_INFINITY;
    for (const family of this.#families.values()) {
      for (const series of family.series()) {
        if (this.#expiryOf(series) <= now) this.#remove(family, series);
        else this.#noteExpiry(series);
      }
    }
  }

  /**
   * The store that goes on after a reload: this one if names and labels stay as they are, and otherwise one with a
   * copy of every total under its new name.
   */
  continuedAs(rules: LabelRules, limits: StoreLimits, listener: StoreListener): Store {
    if (!this.follows(rules)) {
      // This store is about to go, and the copies must find room.
      this.release();
      return this.copyAs(rules, limits, listener);
    }
    this.#limits = limits;
    this.#listener = listener;
    this.#nextExpiryMs = 0;
    if (!sameBoundaries(limits.classicBounds, this.#classic.bounds)) {
      this.#classic = new ClassicBuckets(limits.classicBounds);
      for (const family of this.#families.values()) {
        for (const series of family.series()) if (series instanceof ExponentialSeries) series.showUnder(this.#classic);
      }
    }
    return this;
  }

  /** A store with a copy of every total, under the names that other rules give. */
  copyAs(rules: LabelRules, limits: StoreLimits, listener: StoreListener): Store {
    const copy = new Store(rules, limits, listener);
    for (const family of this.#families.values()) {
      for (const series of family.series()) copy.#copy(family.kind, series);
    }
    copy.#flush = this.#flush;
    copy.idleSets.shownAtMs = this.idleSets.shownAtMs;
    return copy;
  }

  /** Gives the store's share of the memory budget back. */
  release(): void {
    this.#memory.release();
  }

  follows(rules: LabelRules): boolean {
    return JSON.stringify(rules) === JSON.stringify(this.rules);
  }

  #addMetric(metric: Metric, arrival: Arrival): void {
    const { descriptor, dataPoints } = metric;
    if (dataPoints.length === 0) return;
    const family = this.#familyFor(descriptor, kindOf(metric), metric);
    if (family === undefined) return;
    this.idleSets.noteDelay(metric, arrival);
    for (const point of dataPoints) {
      let reason = this.#addPoint(family, metric, point, arrival);
      if (reason === "memory_limit" || reason === "series_limit") arrival.origin.forget(point.attributes);
      // Deltas add up, so a series that finds no room loses its labels and not its part of the total.
      if (reason === "memory_limit" && isDelta(metric) && !family.isEmpty) {
        reason = this.#addPoint(family, metric, { ...point, attributes: OVERFLOW_ATTRIBUTES }, arrival);
        if (reason === undefined) this.#listener.folded?.(descriptor);
      }
      if (reason !== undefined) this.#listener.dropped(1, reason, descriptor);
    }
  }

  #addPoint(family: Family, metric: Metric, point: Point, arrival: Arrival): DropReason | undefined {
    let known = family.lastGiven(point.attributes, arrival.origin);
    const key = known?.key ?? arrival.origin.keyOf(point.attributes, family.kind, family.isLinked);
    known ??= family.get(key);
    const refused = refusal(known, family.kind, metric, point, arrival);
    if (refused !== undefined) return refused;
    if (known !== undefined && !canHold(known, point.value)) {
      this.#remove(family, known);
      known = undefined;
    }
    const series = known ?? this.#create(family, key, metric.descriptor, point.attributes, arrival);
    if (series === undefined) return this.#size >= this.#limits.maxSeries ? "series_limit" : "memory_limit";

    const before = known?.arrival;
    const sameFlush = before?.flush === arrival.flush;
    const delta = isDelta(metric);
    if (delta) series.add(point.value, sameFlush);
    else series.set(point.value);
    series.startMs = delta || family.kind === "gauge" ? undefined : toEpochMs(point.startTime);
    if (family.kind !== "gauge" && (known === undefined || !delta)) series.created = point.startTime;
    // The clock has been set back. On reaching that time, Prometheus would store a zero and count the total again.
    else if (toEpochMs(series.created) > arrival.epochMs) series.created = NO_TIME;
    series.timeMs = Math.min(Math.max(series.timeMs, toEpochMs(point.endTime)), arrival.epochMs);
    const earlier = series.descriptor;
    series.descriptor = metric.descriptor;
    series.attributes = point.attributes;
    series.arrival = arrival;
    this.#noteExpiry(series);
    // A sample that takes another's place is counted in its stead.
    const replaced = sameFlush && holdsSamples(metric);
    // So is a gauge that takes the place of a sample, where one name is sent with both types.
    const displaced =
      sameFlush && !replaced && earlier !== metric.descriptor && family.kind === "gauge" && isObserved(earlier);
    this.#listener.updated?.(family, series, before, replaced || displaced ? undefined : point);
    if (displaced) this.#listener.dropped(1, "sample_replaced", earlier);
    return replaced ? "sample_replaced" : undefined;
  }

  #addTargetInfo(arrival: Arrival): void {
    const key = arrival.origin.targetKey;
    const family = key === undefined ? undefined : this.#familyFor(TARGET_INFO, "gauge");
    if (key === undefined || family === undefined) return;
    // Its attributes are an object of its own, so that `lastGiven` takes no point for one of this series.
    const series = family.get(key) ?? this.#create(family, key, TARGET_INFO, {}, arrival);
    if (series === undefined) return;
    const before = series.arrival;
    series.set(1);
    series.timeMs = arrival.epochMs;
    series.arrival = arrival;
    this.#listener.updated?.(family, series, before === arrival ? undefined : before);
  }

  #copy(kind: FamilyKind, old: Series): void {
    const { resource, scope } = old.arrival.origin;
    const arrival = { ...old.arrival, origin: this.#origins.get(resource, scope) };
    if (old.descriptor === TARGET_INFO) {
      this.#addTargetInfo(arrival);
      return;
    }
    const family = this.#familyFor(old.descriptor, kind);
    if (family === undefined) return;
    const key = arrival.origin.keyOf(old.attributes, kind, family.isLinked);
    const series = family.get(key) ?? this.#create(family, key, old.descriptor, old.attributes, arrival);
    if (series === undefined || !canHold(series, old.read())) return;
    if (kind === "gauge") series.set(old.read());
    else series.add(old.read(), false);
    series.timeMs = Math.max(series.timeMs, old.timeMs);
    series.startMs = old.startMs;
    series.created = old.created;
  }

  /** Undefined if the name cannot be had, which drops the points of `metric`. A new family is not yet listed. */
  #familyFor(descriptor: MetricDescriptor, kind: FamilyKind, metric?: Metric): Family | undefined {
    const cached = this.#familyOf.get(descriptor);
    if (cached?.kind === kind && !cached.isEmpty) return cached;
    const drop = (reason: DropReason, rival?: Family): undefined => {
      const holder = rival && { held_name: rival.name, held_by: rival.descriptor.name, held_as: rival.kind };
      if (metric) this.#listener.dropped(metric.dataPoints.length, reason, descriptor, holder);
    };
    const name = metricName(descriptor, kind, this.rules);
    if (name === undefined) return drop("invalid_name");
    if (metric !== undefined && descriptor.statsd?.falls) this.#endCounterOf(metric);
    let family = this.#families.get(name);
    if (family?.kind !== kind) {
      for (
        let rival = conflictingFamily(this.#families, name, kind);
        rival;
        rival = conflictingFamily(this.#families, name, kind)
      ) {
        if (metric === undefined || !succeeds(metric, rival)) return drop("type_conflict", rival);
        for (const series of rival.series()) this.#remove(rival, series);
      }
      family = new Family(name, kind, descriptor);
    }
    if (family.descriptor.name === descriptor.name) family.descriptor = descriptor;
    this.#familyOf.set(descriptor, family);
    return family;
  }

  /** The counter that a fallen metric was until now would go on showing its highest value. */
  #endCounterOf(metric: Metric): void {
    const counter = this.#families.get(metricName(metric.descriptor, "counter", this.rules) ?? "");
    if (counter === undefined || !succeeds(metric, counter)) return;
    for (const series of counter.series()) this.#remove(counter, series);
    this.#listener.fell?.({ metric: metric.descriptor.name, counter: counter.name });
  }

  #create(
    family: Family,
    key: string,
    descriptor: MetricDescriptor,
    attributes: Attributes,
    arrival: Arrival,
  ): Series | undefined {
    if (this.#size >= this.#limits.maxSeries || !this.#memory.admit(family, key, attributes)) return undefined;
    const series = new SERIES_CLASS[family.kind](key, descriptor, attributes, arrival);
    if (series instanceof ExponentialSeries) series.showUnder(this.#classic);
    if (family.isEmpty) this.#families.set(family.name, family);
    family.add(series);
    this.idleSets.add(family, series);
    this.#size++;
    this.#noteExpiry(series);
    return series;
  }

  #remove(family: Family, series: Series): void {
    family.delete(series);
    this.idleSets.delete(series);
    if (series instanceof ExponentialSeries) series.release();
    if (family.isEmpty) this.#families.delete(family.name);
    this.#size--;
    this.#memory.remove(family, series.key);
    this.#listener.ended?.(family, series);
  }

  #expiryOf({ arrival, descriptor }: Series): number {
    return arrival.atMs + (descriptor.statsd?.ttlMs ?? this.#limits.expirationMs);
  }

  #noteExpiry(series: Series): void {
    this.#nextExpiryMs = Math.min(this.#nextExpiryMs, this.#expiryOf(series));
  }
}

/** Buckets with other bounds cannot be added, so such a histogram starts again. */
function canHold(series: Series, value: unknown): boolean {
  if (!(series instanceof HistogramSeries) || series.count === 0) return true;
  return sameBoundaries(series.bounds, (value as Histogram).buckets.boundaries);
}
