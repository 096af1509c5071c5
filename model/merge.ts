/** Adding up the distributions of one series. Results are new objects that share no bucket storage with a flush. */
import type { ExponentialBuckets, ExponentialHistogram, Histogram, Summary } from "./metrics.ts";

interface Totals {
  readonly count: number;
  readonly sum: number;
  readonly min?: number;
  readonly max?: number;
}

const LOWEST_SCALE = -10;

function mergeTotals(a: Totals, b: Totals): Totals {
  const either = (pick: (x: number, y: number) => number, x?: number, y?: number): number | undefined =>
    x === undefined || y === undefined ? (x ?? y) : pick(x, y);
  return {
    count: a.count + b.count,
    sum: a.sum + b.sum,
    min: either(Math.min, a.min, b.min),
    max: either(Math.max, a.max, b.max),
  };
}

export function sameBoundaries(a: readonly number[], b: readonly number[]): boolean {
  return a === b || (a.length === b.length && a.every((bound, i) => bound === b[i]));
}

/** Undefined when the boundaries differ, since such buckets cannot be added. */
export function mergeHistograms(a: Histogram, b: Histogram): Histogram | undefined {
  const { boundaries } = a.buckets;
  if (!sameBoundaries(boundaries, b.buckets.boundaries)) return undefined;
  const counts = Array.from(a.buckets.counts, (count, i) => count + b.buckets.counts[i]);
  return { ...mergeTotals(a, b), buckets: { boundaries, counts } };
}

interface ScaledBuckets {
  readonly buckets: ExponentialBuckets;
  readonly scale: number;
}

/** The lowest and highest index that the parts take at `scale`; lowest > highest when they are empty. */
function indexRange(parts: readonly ScaledBuckets[], scale: number): [lowest: number, highest: number] {
  let lowest = Number.POSITIVE_INFINITY;
  let highest = Number.NEGATIVE_INFINITY;
  for (const { buckets, scale: own } of parts) {
    if (buckets.bucketCounts.length === 0) continue;
    lowest = Math.min(lowest, buckets.offset >> (own - scale));
    highest = Math.max(highest, (buckets.offset + buckets.bucketCounts.length - 1) >> (own - scale));
  }
  return [lowest, highest];
}

function addBuckets(parts: readonly ScaledBuckets[], scale: number): ExponentialBuckets {
  const [lowest, highest] = indexRange(parts, scale);
  if (lowest > highest) return { offset: 0, bucketCounts: [] };
  const bucketCounts = new Array<number>(highest - lowest + 1).fill(0);
  for (const { buckets, scale: own } of parts) {
    for (let i = 0; i < buckets.bucketCounts.length; i++) {
      bucketCounts[((buckets.offset + i) >> (own - scale)) - lowest] += buckets.bucketCounts[i];
    }
  }
  return { offset: lowest, bucketCounts };
}

/** Merges at the finest scale at which each side spans at most `maxSize` buckets. */
export function mergeExponentialHistograms(
  a: ExponentialHistogram,
  b: ExponentialHistogram,
  maxSize = 160,
): ExponentialHistogram {
  // A histogram of zeros alone has no buckets, so its scale must not coarsen the other's.
  const filled = [a, b].filter((h) => h.positive.bucketCounts.length + h.negative.bucketCounts.length > 0);
  const positive = filled.map((h) => ({ buckets: h.positive, scale: h.scale }));
  const negative = filled.map((h) => ({ buckets: h.negative, scale: h.scale }));
  let scale = filled.length === 0 ? a.scale : Math.min(...filled.map((h) => h.scale));
  const fits = (side: readonly ScaledBuckets[]): boolean => {
    const [lowest, highest] = indexRange(side, scale);
    return highest - lowest < maxSize;
  };
  while (scale > LOWEST_SCALE && !(fits(positive) && fits(negative))) scale--;
  return {
    ...mergeTotals(a, b),
    scale,
    zeroCount: a.zeroCount + b.zeroCount,
    positive: addBuckets(positive, scale),
    negative: addBuckets(negative, scale),
  };
}

/**
 * Count, sum and the quantiles 0 and 1 are exact. The others cannot be recovered from two summaries: each becomes the
 * mean of both, weighted by count, which like the true value lies between them.
 */
export function mergeSummaries(a: Summary, b: Summary): Summary {
  const totals = mergeTotals(a, b);
  const quantiles = a.quantiles.map(({ quantile, value }) => {
    const other = b.quantiles.find((q) => q.quantile === quantile)?.value ?? value;
    if (quantile === 0) return { quantile, value: Math.min(value, other) };
    if (quantile === 1) return { quantile, value: Math.max(value, other) };
    return { quantile, value: totals.count === 0 ? value : value + ((other - value) * b.count) / totals.count };
  });
  return { ...totals, quantiles };
}
