import fc from "fast-check";
import { expect, test } from "vitest";
import { mergeExponentialHistograms, mergeHistograms, mergeSummaries } from "../../model/merge.ts";
import { exponentialValue } from "../support/batches.ts";

test("merged exponential histograms equal the histogram of all values, whatever their scales", () => {
  const values = fc.array(fc.integer({ min: 1, max: 100_000 }), { minLength: 1 });
  const scale = fc.integer({ min: -2, max: 6 });
  fc.assert(
    fc.property(values, scale, values, scale, (a, scaleA, b, scaleB) => {
      const merged = mergeExponentialHistograms(exponentialValue(a, scaleA), exponentialValue(b, scaleB));
      expect(merged).toEqual(exponentialValue([...a, ...b], merged.scale));
      expect(merged.positive.bucketCounts.length).toBeLessThanOrEqual(160);
    }),
  );
});

test("a histogram of zeros does not coarsen the other", () => {
  const none = { offset: 0, bucketCounts: [] };
  const zeros = { count: 2, sum: 0, min: 0, max: 0, scale: 0, zeroCount: 2, positive: none, negative: none };
  expect(mergeExponentialHistograms(zeros, exponentialValue([10], 8))).toMatchObject({ scale: 8, count: 3, min: 0 });
});

test("explicit histograms add up only when their boundaries agree", () => {
  const of = (boundaries, counts) => ({ count: 3, sum: 5, buckets: { boundaries, counts } });
  expect(mergeHistograms(of([1], [1, 2]), of([1], [3, 0]))).toMatchObject({ count: 6, buckets: { counts: [4, 2] } });
  expect(mergeHistograms(of([1], [1, 2]), of([2], [3, 0]))).toBeUndefined();
});

test("summaries keep their extremes and weigh the other quantiles by count", () => {
  const of = (count, values) => ({
    count,
    sum: count,
    quantiles: [0, 0.5, 1].map((quantile, i) => ({ quantile, value: values[i] })),
  });
  expect(mergeSummaries(of(3, [1, 10, 50]), of(1, [2, 30, 90]))).toMatchObject(of(4, [1, 15, 90]));
});
