import type { ExponentialBuckets, ExponentialHistogram, Summary } from "./metrics.ts";

type Bucket = readonly [middle: number, count: number];

/** Each estimate is the geometric middle of the bucket that holds its rank, kept within the true extremes. */
export function estimateQuantiles(histogram: ExponentialHistogram, quantiles: readonly number[]): Summary["quantiles"] {
  const { scale, min, max } = histogram;
  const side = ({ offset, bucketCounts }: ExponentialBuckets, sign: number): Bucket[] =>
    Array.from(bucketCounts, (count, i) => [sign * 2 ** ((offset + i + 0.5) * 2 ** -scale), count]);
  const zero: Bucket = [0, histogram.zeroCount];
  const buckets = [...side(histogram.negative, -1).reverse(), zero, ...side(histogram.positive, 1)];
  return quantiles.flatMap((quantile) => {
    let rank = Math.max(1, Math.ceil(quantile * histogram.count));
    for (const [middle, count] of buckets) {
      rank -= count;
      if (rank > 0) continue;
      const exact = quantile === 0 ? min : quantile === 1 ? max : undefined;
      return [{ quantile, value: exact ?? Math.min(Math.max(middle, min ?? middle), max ?? middle) }];
    }
    return [];
  });
}
