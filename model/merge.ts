/** Adding up the distributions of one series. Results are new objects that share no bucket storage with a flush. */
import type { ExponentialBuckets, ExponentialHistogram, Histogram, Summary } from "./metrics.ts";

interface Totals {
  readonly count: number;
  readonly sum: number;
  readonly min?: number;
  readonly max?: number;
}

const LOWEST_SCALE = -10;
/** Beyond every bucket's index. */
const NO_INDEX = 2 ** 32;

function either(pick: (x: number, y: number) => number, x?: number, y?: number): number | undefined {
  return x === undefined || y === undefined ? (x ?? y) : pick(x, y);
}

/** Callers copy its fields by name, because adding keys after a spread is many times slower. */
function mergeTotals(a: Totals, b: Totals): Totals {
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
  const counts = Array.from(a.buckets.counts, (own, i) => own + b.buckets.counts[i]);
  const { count, sum, min, max } = mergeTotals(a, b);
  return { count, sum, min, max, buckets: { boundaries, counts } };
}

/** The lowest index of the buckets once their scale is lowered by `shift`. */
function lowestIndex({ offset, bucketCounts }: ExponentialBuckets, shift: number): number {
  return bucketCounts.length === 0 ? NO_INDEX : offset >> shift;
}

function highestIndex({ offset, bucketCounts }: ExponentialBuckets, shift: number): number {
  return bucketCounts.length === 0 ? -NO_INDEX : (offset + bucketCounts.length - 1) >> shift;
}

/** How many buckets the sum of both takes. It is negative when they are empty. */
function widthOf(a: ExponentialBuckets, aShift: number, b: ExponentialBuckets, bShift: number): number {
  const highest = Math.max(highestIndex(a, aShift), highestIndex(b, bShift));
  return highest - Math.min(lowestIndex(a, aShift), lowestIndex(b, bShift)) + 1;
}

function addCounts(into: number[], lowest: number, { offset, bucketCounts }: ExponentialBuckets, shift: number): void {
  for (let i = 0; i < bucketCounts.length; i++) into[((offset + i) >> shift) - lowest] += bucketCounts[i];
}

function addBuckets(a: ExponentialBuckets, aShift: number, b: ExponentialBuckets, bShift: number): ExponentialBuckets {
  const width = widthOf(a, aShift, b, bShift);
  if (width < 0) return { offset: 0, bucketCounts: [] };
  const offset = Math.min(lowestIndex(a, aShift), lowestIndex(b, bShift));
  const bucketCounts = new Array<number>(width).fill(0);
  addCounts(bucketCounts, offset, a, aShift);
  addCounts(bucketCounts, offset, b, bShift);
  return { offset, bucketCounts };
}

function hasBuckets({ positive, negative }: ExponentialHistogram): boolean {
  return positive.bucketCounts.length + negative.bucketCounts.length > 0;
}

/** Merges at the finest scale at which each side spans at most `maxSize` buckets. */
export function mergeExponentialHistograms(
  a: ExponentialHistogram,
  b: ExponentialHistogram,
  maxSize = 160,
): ExponentialHistogram {
  // A histogram of zeros alone has no buckets, so its scale must not coarsen the other's.
  let scale = !hasBuckets(b) ? a.scale : !hasBuckets(a) ? b.scale : Math.min(a.scale, b.scale);
  for (; scale > LOWEST_SCALE; scale--) {
    const positive = widthOf(a.positive, a.scale - scale, b.positive, b.scale - scale);
    if (positive <= maxSize && widthOf(a.negative, a.scale - scale, b.negative, b.scale - scale) <= maxSize) break;
  }
  const { count, sum, min, max } = mergeTotals(a, b);
  const positive = addBuckets(a.positive, a.scale - scale, b.positive, b.scale - scale);
  const negative = addBuckets(a.negative, a.scale - scale, b.negative, b.scale - scale);
  return { count, sum, min, max, scale, zeroCount: a.zeroCount + b.zeroCount, positive, negative };
}

/**
 * Count, sum and the quantiles 0 and 1 are exact. The others cannot be recovered from two summaries: each becomes the
 * mean of both, weighted by count, which like the true value lies between them.
 */
export function mergeSummaries(a: Summary, b: Summary): Summary {
  const { count, sum, min, max } = mergeTotals(a, b);
  const quantiles = a.quantiles.map(({ quantile, value }) => {
    const other = b.quantiles.find((q) => q.quantile === quantile)?.value ?? value;
    if (quantile === 0) return { quantile, value: Math.min(value, other) };
    if (quantile === 1) return { quantile, value: Math.max(value, other) };
    return { quantile, value: count === 0 ? value : value + ((other - value) * b.count) / count };
  });
  return { count, sum, min, max, quantiles };
}
