/** Multiplying a point's value, as when changing its unit. Counts stay as they are. */
import type { ExponentialBuckets, ExponentialHistogram, Histogram, Metric, Summary } from "../../model/metrics.ts";
import { fit, type Point, pointsOf, withPoints } from "./edit.ts";

type Totals = Pick<Summary, "count" | "sum" | "min" | "max">;

export function scaleMetric(metric: Metric, factor: number): Metric {
  const points = pointsOf(metric).map((point) => {
    const value = scaleValue(point.value, factor);
    return { ...point, value: typeof value === "number" ? fit(value, metric) : value };
  });
  return withPoints(metric, points);
}

function scaleValue(value: Point["value"], factor: number): Point["value"] {
  if (typeof value === "number") return value * factor;
  if ("buckets" in value) return scaleHistogram(value, factor);
  if ("scale" in value) return scaleExponentialHistogram(value, factor);
  return scaleSummary(value, factor);
}

function scaleTotals({ count, sum, min, max }: Totals, factor: number): Totals {
  const [low, high] = (factor > 0 ? [min, max] : [max, min]).map((x) => (x === undefined ? x : x * factor));
  return { count, sum: sum * factor, min: low, max: high };
}

function scaleHistogram(value: Histogram, factor: number): Histogram {
  const boundaries = value.buckets.boundaries.map((bound) => bound * factor);
  const { counts } = value.buckets;
  const buckets =
    factor > 0 ? { boundaries, counts } : { boundaries: boundaries.reverse(), counts: [...counts].reverse() };
  return { ...scaleTotals(value, factor), buckets };
}

/** All buckets move by the same number of places: to the bucket in which their middle lands. */
function scaleExponentialHistogram(value: ExponentialHistogram, factor: number): ExponentialHistogram {
  const log2Base = 2 ** -value.scale;
  // log2((1 + base) / 2), in a form that cannot overflow at the lowest scales.
  const log2Middle = log2Base + Math.log2(1 + 2 ** -log2Base) - 1;
  const places = Math.ceil((log2Middle + Math.log2(Math.abs(factor))) / log2Base) - 1;
  const move = (side: ExponentialBuckets): ExponentialBuckets =>
    side.bucketCounts.length === 0 ? side : { offset: side.offset + places, bucketCounts: side.bucketCounts };
  const [positive, negative] = factor > 0 ? [value.positive, value.negative] : [value.negative, value.positive];
  return { ...value, ...scaleTotals(value, factor), positive: move(positive), negative: move(negative) };
}

function scaleSummary(summary: Summary, factor: number): Summary {
  const quantiles = summary.quantiles.map(({ quantile, value }) => ({
    quantile: factor > 0 ? quantile : 1 - quantile,
    value: value * factor,
  }));
  return { ...scaleTotals(summary, factor), quantiles };
}
