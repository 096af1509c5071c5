/**
 * Etsy statsd's paths and statistics. An interval is gathered whole before it is written: a timer's samples may span
 * several batches, and series whose names are the same once sanitised are one series.
 */
import type { Context } from "../../model/component.ts";
import { MemoryClaim } from "../../model/memory.ts";
import {
  type Attributes,
  type Batch,
  type DataPoint,
  DataPointType,
  type ExponentialHistogram,
  type Histogram,
  holdsSamples,
  type Metric,
  type Summary,
  Temporality,
} from "../../model/metrics.ts";
import { toEpochMs } from "../../model/time.ts";
import { withResourceAttributes } from "../shared/resource-attributes.ts";
import type { CarbonConfig } from "./config.ts";
import { EtsyPaths, type Kind, sanitise } from "./etsy-paths.ts";
import { IdleTimers } from "./idle-timers.ts";
import { formatTags, type Layout, type Line, type Lines, metricsOf } from "./layout.ts";
import { binCounts, type Statistic, sampleStatistics } from "./timer-statistics.ts";

type Value = number | Histogram | ExponentialHistogram | Summary;

interface Series {
  /** A counter's total, a gauge's last value, a set's size or a timer's count. */
  value: number;
  points: number;
  readonly intervalSeconds: number;
  samples?: number[];
  /** Of a timer that the receiver has already aggregated. */
  totals?: { readonly sum: number; readonly min: number; readonly max: number };
}

/** By sanitised name and tags. */
type Interval = Readonly<Record<Kind, Map<string, Series>>>;

/** Etsy statsd's default, for points that tell nothing of their interval. */
const DEFAULT_INTERVAL_MS = 10_000;
/** A double, and the room that its array keeps for growth. */
const SAMPLE_BYTES = 12;

export class EtsyLayout implements Layout {
  heldPoints = 0;
  readonly #memory = new MemoryClaim("queues");
  readonly #config: CarbonConfig;
  readonly #reporter: Pick<Context, "logger" | "metrics">;
  readonly #paths: EtsyPaths;
  readonly #idleTimers: IdleTimers;
  #interval = newInterval();
  #samples = 0;
  /** With `align_flushes`, the interval's length. It is stamped with a multiple of that. */
  #gridMs = 1;
  #warnedOfObserver = false;

  constructor(config: CarbonConfig, reporter: Pick<Context, "logger" | "metrics">) {
    this.#config = config;
    this.#reporter = reporter;
    this.#paths = new EtsyPaths(config);
    this.#idleTimers = new IdleTimers(config.etsy.idle_timer_ttl);
  }

  *render(batch: Batch): Iterable<Lines> {
    for (const [metric, resource] of metricsOf(batch)) this.#gather(metric, resource);
    if (batch.partial) return;
    const interval = this.#interval;
    this.#interval = newInterval();
    this.#samples = 0;
    this.heldPoints = 0;
    this.#memory.release();
    const nowMs = Date.now();
    const seconds = Math.floor((nowMs - (nowMs % this.#gridMs)) / 1000);
    let count = 0;
    for (const kind of Object.keys(interval) as Kind[]) {
      for (const [key, series] of interval[kind]) {
        count++;
        yield { lines: this.#linesOf(kind, key, series), seconds, points: series.points };
      }
    }
    // An empty interval may be no flush at all, but the end that a shutdown or a reload gives to the last one.
    if (count === 0) return;
    for (const key of this.#idleTimers.besides(interval.timer)) {
      count++;
      const lines = ["count", "count_ps"].map((name): Line => [this.#paths.of("timer", key, name), 0]);
      yield { lines, seconds, points: 0 };
    }
    yield { lines: [[this.#paths.numStats, count]], seconds, points: 0 };
  }

  #gather(metric: Metric, resource: Attributes): void {
    const kind = kindOf(metric);
    const name = sanitise(metric.descriptor.name.replace(/;/g, "_")) || "_";
    const { statsd } = metric.descriptor;
    this.#gridMs = (statsd?.aligned && statsd.intervalMs) || 1;
    const known = new Map<Attributes, Series>();
    for (const point of metric.dataPoints) {
      const { attributes, value } = point;
      if (!Number.isFinite(typeof value === "number" ? value : value.sum)) {
        this.#reporter.metrics.dropped(1, "invalid_value", [metric.descriptor]);
        continue;
      }
      let series = known.get(attributes);
      if (series === undefined) {
        const all = withResourceAttributes(attributes, resource, this.#config.resource_to_telemetry_conversion);
        // Joining makes one flat string, where `+` would keep every piece alive for the interval.
        const key = [name, formatTags(all, sanitise)].join("");
        series = this.#interval[kind].get(key) ?? {
          value: 0,
          points: 0,
          intervalSeconds: intervalMs(metric, point) / 1000,
        };
        this.#interval[kind].set(key, series);
        known.set(attributes, series);
      }
      series.points++;
      this.heldPoints++;
      if (typeof value !== "number") this.#addAggregate(series, value, name);
      else if (kind === "timer") this.#addSample(series, value, point.weight ?? 1, metric);
      else series.value = kind === "gauge" ? value : series.value + value;
    }
  }

  /** A timer's first sample is always kept, so that the limit hides no series. */
  #addSample(series: Series, sample: number, weight: number, { descriptor }: Metric): void {
    series.value += weight;
    const isBelowLimit = this.#samples < this.#config.etsy.max_samples;
    if (series.samples === undefined) series.samples = [sample];
    else if (isBelowLimit && this.#memory.tryAdd(SAMPLE_BYTES)) series.samples.push(sample);
    else {
      series.points--;
      this.heldPoints--;
      this.#reporter.metrics.dropped(1, isBelowLimit ? "memory_limit" : "sample_limit", [descriptor]);
      this.#reporter.logger.warnLimited(
        isBelowLimit
          ? "Timer statistics omit samples, because the memory budget is full; sample in the client"
          : "Timer statistics omit samples; raise etsy.max_samples or sample in the client",
      );
    }
    this.#samples++;
  }

  #addAggregate(series: Series, value: Exclude<Value, number>, metric: string): void {
    if (!this.#warnedOfObserver) {
      this.#warnedOfObserver = true;
      this.#reporter.logger.warn("Etsy's percentiles, median and std need observer_type: gauge", { metric });
    }
    const { count, sum, min = Number.NaN, max = Number.NaN } = value;
    const before = series.totals ?? { sum: 0, min, max };
    series.value += count;
    series.totals = { sum: before.sum + sum, min: Math.min(before.min, min), max: Math.max(before.max, max) };
  }

  #linesOf(kind: Kind, key: string, series: Series): Line[] {
    const { value, intervalSeconds } = series;
    const paths = this.#paths;
    if (kind === "gauge") return [[paths.of(kind, key), value]];
    if (kind === "set") return [[paths.of(kind, key, "count"), value]];
    if (kind === "timer") return this.#timerStatistics(key, series).map(([name, x]) => [paths.of(kind, key, name), x]);
    const rate: Line = [paths.counterRate(key), value / intervalSeconds];
    return this.#config.etsy.flush_counts ? [rate, [paths.counterTotal(key), value]] : [rate];
  }

  #timerStatistics(key: string, { value: count, intervalSeconds, samples = [], totals }: Series): Statistic[] {
    const counts: Statistic[] = [
      ["count", count],
      ["count_ps", count / intervalSeconds],
    ];
    if (totals !== undefined && samples.length === 0) {
      const { sum, min: lower, max: upper } = totals;
      return [
        ...counts,
        ...Object.entries({ lower, upper, sum, mean: sum / count }).filter(([, x]) => !Number.isNaN(x)),
      ];
    }
    const { percent_threshold, histogram } = this.#config.etsy;
    const sorted = new Float64Array(samples).sort();
    const bins = histogram.find(({ metric }) => key.includes(metric))?.bins ?? [];
    return [...counts, ...sampleStatistics(sorted, percent_threshold), ...binCounts(sorted, bins)];
  }
}

function newInterval(): Interval {
  return { counter: new Map(), timer: new Map(), gauge: new Map(), set: new Map() };
}

/** A cumulative sum is a level: it has no rate of its own. */
function kindOf(metric: Metric): Kind {
  if (metric.dataPointType === DataPointType.SUM) {
    return metric.aggregationTemporality === Temporality.DELTA ? "counter" : "gauge";
  }
  if (metric.dataPointType !== DataPointType.GAUGE || holdsSamples(metric)) return "timer";
  return metric.descriptor.statsd?.type === "set" ? "set" : "gauge";
}

/** Etsy divides by the configured interval, not by the time that has passed. */
function intervalMs({ descriptor }: Metric, { startTime, endTime }: DataPoint<Value>): number {
  const span = toEpochMs(endTime) - toEpochMs(startTime);
  return descriptor.statsd?.intervalMs ?? (startTime[0] > 0 && span > 0 ? span : DEFAULT_INTERVAL_MS);
}
