import fc from "fast-check";
import { expect, test } from "vitest";
import { ClassicBuckets, DEFAULT_BOUNDS } from "../../exporters/prometheus/store/classic-buckets.ts";
import { ExponentialSeries } from "../../exporters/prometheus/store/exponential-series.ts";
import { exponentialHistogram, exponentialValue, point } from "../support/batches.ts";
import { nativeBuckets, startScraped } from "./wire.ts";

const NONE = { offset: 0, bucketCounts: [] };
const sum = (counts) => [...counts].reduce((a, b) => a + b, 0);
const newSeries = (bounds) => new ExponentialSeries("").showUnder(new ClassicBuckets(bounds));

function histogramOf(values, scale) {
  const side = (sizes) => (sizes.length === 0 ? NONE : exponentialValue(sizes, scale).positive);
  return {
    count: values.length,
    sum: sum(values),
    scale,
    zeroCount: values.filter((value) => value === 0).length,
    positive: side(values.filter((value) => value > 0)),
    negative: side(values.filter((value) => value < 0).map((value) => -value)),
  };
}

const flushes = (scales) =>
  fc.array(
    fc.tuple(
      fc.array(
        fc.integer({ min: -500, max: 90_000 }).map((n) => n / 8),
        { minLength: 1 },
      ),
      scales,
    ),
    {
      minLength: 1,
    },
  );

test("flushes at any scales add up to the histogram of all their values, with exact default buckets", () => {
  fc.assert(
    fc.property(flushes(fc.integer({ min: 1, max: 10 })), (parts) => {
      const series = newSeries(DEFAULT_BOUNDS);
      for (const [values, scale] of parts) series.add(histogramOf(values, scale));
      const all = parts.flatMap(([values]) => values);
      const { positive, negative, zeroCount, count } = histogramOf(all, series.scale);
      const listed = ({ offset, bucketCounts }) => ({ offset, bucketCounts: [...bucketCounts] });
      expect([listed(series.positive), listed(series.negative)]).toEqual([positive, negative]);
      expect([series.zeroCount, series.count]).toEqual([zeroCount, count]);
      expect([...series.classicCounts()]).toEqual(DEFAULT_BOUNDS.map((le) => all.filter((v) => v <= le).length));
    }),
  );
});

test.each(["add", "set"])("under any bounds, %s never lowers a bucket and keeps the buckets in order", (method) => {
  const bounds = fc.constantFrom(DEFAULT_BOUNDS, [-10, -0.3, 0, 5, 250, 1000, 7000]);
  fc.assert(
    fc.property(flushes(fc.integer({ min: -7, max: 6 })), bounds, (parts, chosen) => {
      const series = newSeries(chosen);
      let [before, all] = [chosen.map(() => 0), []];
      for (const [values, scale] of parts) {
        all = [...all, ...values];
        series[method](histogramOf(method === "add" ? values : all, scale));
        const counts = [...series.classicCounts(), all.length];
        expect(counts).toEqual(counts.toSorted((a, b) => a - b));
        expect(before.filter((count, i) => counts[i] < count)).toEqual([]);
        expect(sum(series.positive.bucketCounts) + sum(series.negative.bucketCounts) + series.zeroCount).toBe(
          all.length,
        );
        expect(series.scale).toBeGreaterThanOrEqual(-4);
        before = counts;
      }
    }),
  );
});

test("series that share pages keep their own counts as they grow, widen and end", () => {
  const all = Array.from({ length: 300 }, () => newSeries([]));
  for (let round = 0; round < 8; round++) {
    for (const [i, series] of all.entries()) {
      const bucketCounts = [i, ...Array(round * (i % 4) * 10).fill(0), 1];
      if (i % 5 !== 0 || round < 2) series.add({ ...histogramOf([], 3), positive: { offset: i, bucketCounts } });
      else if (round === 2) series.release();
    }
  }
  expect(all.map(({ positive }) => [positive.bucketCounts[0], sum(positive.bucketCounts)])).toEqual(
    all.map((_, i) => (i % 5 === 0 ? 2 : 8)).map((rounds, i) => [rounds * i, rounds * (i + 1)]),
  );
});

test("a series that has ended keeps its counts for a scrape, while others grow through its page", () => {
  const grow = (series, width, count) =>
    series.add({ ...histogramOf([], 3), positive: { offset: 0, bucketCounts: Array(width).fill(count) } });
  const all = Array.from({ length: 2000 }, () => newSeries([]));
  for (const series of all) grow(series, 10, 1);
  const ended = all.filter((_, i) => i % 1000 === 500);
  for (const series of ended) series.release();
  const living = all.filter((series) => !ended.includes(series));
  for (const width of [20, 30, 40]) for (const series of living) grow(series, width, 2);
  expect(ended.map(({ positive }) => sum(positive.bucketCounts))).toEqual([10, 10]);
  expect(new Set(living.map(({ positive }) => sum(positive.bucketCounts)))).toEqual(new Set([10 + 2 * 90]));
});

test("a bound within a bucket gets that bucket's share", () => {
  const series = newSeries([100, 250, 1000]);
  series.add(
    exponentialValue(
      Array.from({ length: 1000 }, (_, i) => i + 1),
      4,
    ),
  );
  const [first, second, third] = series.classicCounts();
  expect(Math.max(Math.abs(first - 100), Math.abs(second - 250))).toBeLessThanOrEqual(1);
  expect(third).toBe(1000);
});

test("counts stay exact as they outgrow each array type, and the buckets stay bounded", () => {
  const series = newSeries(DEFAULT_BOUNDS);
  for (const count of [200, 200, 70_000, 2 ** 32]) {
    series.add({ ...exponentialValue([3], 20), count, positive: { offset: 1_661_953, bucketCounts: [count] } });
  }
  expect([series.scale, ...series.positive.bucketCounts]).toEqual([8, 70_400 + 2 ** 32]);
  series.add(histogramOf([0], 0));
  expect(series.scale).toBe(8);
  for (const value of [1e-300, 1e308]) series.add(exponentialValue([value], 20));
  expect(series.positive.bucketCounts.length).toBeLessThanOrEqual(256);
  expect(sum(series.positive.bucketCounts)).toBe(70_402 + 2 ** 32);
});

test("protobuf numbers native buckets by their upper bound, and text has the same bounds for every series", async () => {
  const prom = await startScraped();
  const points = [
    point(histogramOf([1, 3, 4, 16, 1000, 0, -2], 0), { a: "1" }),
    point(histogramOf([7], 8), { a: "2" }),
  ];
  prom.flush(exponentialHistogram("t", points));
  const { histogram } = (await prom.families())[0].metrics[0];
  expect(histogram).toMatchObject({ schema: 0, count: 7, sum: 1022, zeroCount: 1 });
  expect(nativeBuckets(histogram.positiveSpans, histogram.positiveDeltas)).toEqual({ 0: 1, 2: 2, 4: 1, 10: 1 });
  expect(nativeBuckets(histogram.negativeSpans, histogram.negativeDeltas)).toEqual({ 1: 1 });
  const values = await prom.values();
  const boundsOf = (a) => Object.keys(values).flatMap((id) => new RegExp(`a="${a}",le="(.*)"`).exec(id)?.[1] ?? []);
  expect(boundsOf(1)).toHaveLength(49);
  expect(boundsOf(2)).toEqual(boundsOf(1));
  expect(values).toMatchObject({
    't_bucket{a="1",le="4"}': 5,
    't_bucket{a="2",le="4"}': 0,
    't_bucket{a="2",le="8"}': 1,
  });
});
