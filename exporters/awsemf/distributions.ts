/** Histograms and summaries in the object forms that CloudWatch reads. The members have CloudWatch's names. */
import type { ExponentialBuckets, ExponentialHistogram, Histogram, Summary } from "../../model/metrics.ts";
import { MAX_MAGNITUDE, MAX_VALUES } from "./limits.ts";

export interface Distribution {
  /** Without these two, CloudWatch computes no percentiles. */
  readonly Values?: readonly number[];
  readonly Counts?: readonly number[];
  readonly Max: number;
  readonly Min: number;
  readonly Count: number;
  readonly Sum: number;
}

interface Bucket {
  readonly lower: number;
  readonly upper: number;
  readonly count: number;
}

function clamp(value: number, lowest = -MAX_MAGNITUDE, highest = MAX_MAGNITUDE): number {
  return Math.min(Math.max(value, lowest), highest);
}

/** Takes the filled buckets, highest first. Together the parts give the exact count, sum, minimum and maximum. */
function toParts(buckets: readonly Bucket[], { sum, min, max }: Histogram | ExponentialHistogram): Distribution[] {
  const parts: Distribution[] = [];
  for (let start = 0; start < buckets.length; start += MAX_VALUES) {
    const part = buckets.slice(start, start + MAX_VALUES);
    const isFirst = start === 0;
    const isLast = start + MAX_VALUES >= buckets.length;
    const highest = isFirst && max !== undefined ? max : clamp(part[0].upper, min, max);
    const lowest = isLast && min !== undefined ? min : clamp(part[part.length - 1].lower, min, max);
    parts.push({
      // The middle of an outer bucket may lie beyond the extreme sample in it.
      Values: part.map(({ lower, upper }) => clamp((lower + upper) / 2, lowest, highest)),
      Counts: part.map(({ count }) => count),
      Max: highest,
      Min: lowest,
      Count: part.reduce((total, { count }) => total + count, 0),
      Sum: isFirst ? sum : 0,
    });
  }
  return parts;
}

/** The first and last buckets have no outer edge. The true extremes supply it, or else the inner edge does. */
export function histogramParts(histogram: Histogram): Distribution[] {
  const { boundaries, counts } = histogram.buckets;
  const { min, max } = histogram;
  const mean = histogram.sum / histogram.count;
  const buckets: Bucket[] = [];
  for (let i = counts.length - 1; i >= 0; i--) {
    if (counts[i] === 0) continue;
    const lower = boundaries[i - 1] ?? min ?? boundaries[i] ?? mean;
    const upper = boundaries[i] ?? max ?? boundaries[i - 1] ?? mean;
    buckets.push({ lower: clamp(lower, min, max), upper: clamp(upper, min, max), count: counts[i] });
  }
  return toParts(buckets, histogram);
}

/** By growing magnitude. */
function filledBuckets({ offset, bucketCounts }: ExponentialBuckets, scale: number): Bucket[] {
  const step = 2 ** -scale;
  const buckets: Bucket[] = [];
  for (let i = 0; i < bucketCounts.length; i++) {
    const count = bucketCounts[i];
    if (count > 0) buckets.push({ lower: 2 ** ((offset + i) * step), upper: 2 ** ((offset + i + 1) * step), count });
  }
  return buckets;
}

export function exponentialParts(histogram: ExponentialHistogram): Distribution[] {
  const buckets = filledBuckets(histogram.positive, histogram.scale).reverse();
  if (histogram.zeroCount > 0) buckets.push({ lower: 0, upper: 0, count: histogram.zeroCount });
  for (const { lower, upper, count } of filledBuckets(histogram.negative, histogram.scale)) {
    buckets.push({ lower: -upper, upper: -lower, count });
  }
  return toParts(buckets, histogram);
}

export function statisticSet({ count, sum, min, max, quantiles }: Summary): Distribution {
  const known = [sum / count, ...quantiles.map(({ value }) => value)];
  return { Max: max ?? Math.max(...known), Min: min ?? Math.min(...known), Count: count, Sum: sum };
}
