/** CloudWatch adds up what it receives, so a cumulative point must go out as its difference from the one before. */
import { MemoryClaim } from "../../model/memory.ts";
import { mergeExponentialHistograms, mergeHistograms } from "../../model/merge.ts";
import {
  type Counts,
  type DataPoint,
  DataPointType,
  type ExponentialHistogram,
  type Histogram,
  type Metric,
  type Summary,
  Temporality,
} from "../../model/metrics.ts";
import { toEpochMs } from "../../model/time.ts";

export type PointValue = number | Histogram | ExponentialHistogram | Summary;

interface Baseline {
  readonly startMs: number;
  readonly value: PointValue;
  readonly bytes: number;
}

const MAX_SERIES = 1_000_000;
/** A baseline without its key and its buckets. */
const BASELINE_BYTES = 200;
const GENERATION_MS = 15 * 60_000;

/** A total that may fall is a level, such as a queue's length, unless it is known to add up StatsD increments. */
export function needsDifference(metric: Metric): boolean {
  if (metric.aggregationTemporality === Temporality.DELTA || metric.dataPointType === DataPointType.GAUGE) return false;
  if (metric.dataPointType !== DataPointType.SUM) return true;
  return metric.isMonotonic || metric.descriptor.statsd?.type === "counter";
}

/** The latest point of each cumulative series. One that is idle for one to two generations is forgotten. */
export class Baselines {
  #current = new Map<string, Baseline>();
  #previous = new Map<string, Baseline>();
  #turnedAtMs = performance.now();
  readonly #memory = new MemoryClaim("totals");

  hasRoomFor(key: string): boolean {
    if (performance.now() - this.#turnedAtMs >= GENERATION_MS) {
      for (const { bytes } of this.#previous.values()) this.#memory.subtract(bytes);
      this.#previous = this.#current;
      this.#current = new Map();
      this.#turnedAtMs = performance.now();
    }
    if (this.#current.has(key) || this.#previous.has(key)) return true;
    return this.#current.size + this.#previous.size < MAX_SERIES && this.#memory.hasRoomFor(bytesOf(key, 0));
  }

  /** What the series gained since its last point: all of the value after a reset, and undefined for a first point. */
  advance(key: string, { startTime, value }: DataPoint<PointValue>, mayFall: boolean): PointValue | undefined {
    const baseline = this.#current.get(key) ?? this.#previous.get(key);
    const startMs = toEpochMs(startTime);
    this.#previous.delete(key);
    const bytes = bytesOf(key, value);
    this.#memory.add(bytes - (baseline?.bytes ?? 0));
    this.#current.set(key, { startMs, value: negate(value), bytes });
    if (baseline === undefined) return undefined;
    // A start that moves back is the same stream after the clock was set back; a reset starts later.
    if (startMs > baseline.startMs) return value;
    const difference = add(value, baseline.value);
    return difference === undefined || (!mayFall && hasFallen(difference)) ? value : difference;
  }
}

function bytesOf(key: string, value: PointValue): number {
  if (typeof value === "number" || "quantiles" in value) return BASELINE_BYTES + key.length;
  const buckets =
    "buckets" in value
      ? value.buckets.counts.length
      : value.positive.bucketCounts.length + value.negative.bucketCounts.length;
  return 2 * BASELINE_BYTES + key.length + buckets * Float64Array.BYTES_PER_ELEMENT;
}

/** A baseline is kept negated, so that merging subtracts it. The copy shares no storage with the flush. */
function negate(value: PointValue): PointValue {
  if (typeof value === "number") return -value;
  const minus = (counts: Counts): number[] => Array.from(counts, (count) => -count);
  const totals = { count: -value.count, sum: -value.sum };
  if ("quantiles" in value) return { ...value, ...totals };
  if ("buckets" in value) {
    return { ...value, ...totals, buckets: { ...value.buckets, counts: minus(value.buckets.counts) } };
  }
  return {
    ...value,
    ...totals,
    zeroCount: -value.zeroCount,
    positive: { offset: value.positive.offset, bucketCounts: minus(value.positive.bucketCounts) },
    negative: { offset: value.negative.offset, bucketCounts: minus(value.negative.bucketCounts) },
  };
}

/** Both are of one type, which is part of a series' key. Undefined when their buckets do not match. */
function add(value: PointValue, negated: PointValue): PointValue | undefined {
  if (typeof value === "number" || typeof negated === "number") return Number(value) + Number(negated);
  // An extreme of all time belongs to this interval only if it has just moved.
  const min = value.min === negated.min ? undefined : value.min;
  const max = value.max === negated.max ? undefined : value.max;
  if ("quantiles" in value)
    return { ...value, count: value.count + negated.count, sum: value.sum + negated.sum, min, max };
  const merged =
    "buckets" in value
      ? mergeHistograms(value, negated as Histogram)
      : mergeExponentialHistograms(value, negated as ExponentialHistogram, Number.POSITIVE_INFINITY);
  return merged && { ...merged, min, max };
}

function hasFallen(difference: PointValue): boolean {
  if (typeof difference === "number") return difference < 0;
  if ("quantiles" in difference) return difference.count < 0;
  const counts =
    "buckets" in difference
      ? [...difference.buckets.counts]
      : [difference.zeroCount, ...difference.positive.bucketCounts, ...difference.negative.bucketCounts];
  return counts.some((count) => count < 0);
}
