import { describe, expect, test } from "vitest";
import { Temporality } from "../../model/metrics.ts";
import {
  batchOf,
  counter,
  exponentialHistogram,
  exponentialValue,
  histogram,
  point,
  summary,
} from "../support/batches.ts";
import { convert, PLAIN } from "./convert.ts";

const NOW = Math.floor(Date.now() / 1000);
const one = (build, value) => batchOf([build("t", [point(value, {}, NOW)])]);
const explicit = (counts, totals) => ({
  count: counts.reduce((a, b) => a + b),
  buckets: { boundaries: [10, 20, 50], counts },
  ...totals,
});

describe("histograms", () => {
  test("exponential buckets become their middles, highest first", () => {
    const value = {
      ...{ count: 7, sum: 12, min: -3, max: 7, scale: 0, zeroCount: 1 },
      positive: { offset: 0, bucketCounts: [2, 0, 3] },
      negative: { offset: 1, bucketCounts: [1] },
    };
    const expected = { Values: [6, 1.5, 0, -3], Counts: [3, 2, 1, 1], Max: 7, Min: -3, Count: 7, Sum: 12 };
    expect(convert(PLAIN, one(exponentialHistogram, value)).documents[0].t).toEqual(expected);
  });

  test("a middle that lies beyond the extreme sample of its bucket gives way to that sample", () => {
    const { documents } = convert(PLAIN, one(exponentialHistogram, exponentialValue([7.5, 17], 0)));
    expect(documents[0].t).toMatchObject({ Values: [17, 7.5], Min: 7.5, Max: 17 });
  });

  test("over 100 values are split, with exact totals and a true p99", () => {
    const values = Array.from({ length: 10_000 }, (_, i) => i + 1);
    const { documents, statistics, sentPoints } = convert(
      PLAIN,
      one(exponentialHistogram, exponentialValue(values, 4)),
    );
    expect(documents.map(({ t }) => t.Sum)).toEqual([50_005_000, 0]);
    expect(statistics("t")).toMatchObject({ count: 10_000, sum: 50_005_000, min: 1, max: 10_000 });
    // A bucket at scale 4 is 4.4% wide.
    expect(Math.abs(statistics("t").percentile(99) / 9900 - 1)).toBeLessThan(0.023);
    expect(sentPoints).toBe(1);
  });

  test("explicit buckets keep their percentiles, with the extremes as outer edges", () => {
    const { documents } = convert(PLAIN, one(histogram, explicit([1, 0, 8, 1], { sum: 400, min: 4, max: 90 })));
    expect(documents[0].t).toEqual({ Values: [70, 35, 7], Counts: [1, 8, 1], Max: 90, Min: 4, Count: 10, Sum: 400 });
  });

  test("absent extremes are bucket edges, not 0", () => {
    const { statistics } = convert(PLAIN, one(histogram, explicit([0, 2, 1, 0], { sum: 60 })));
    expect(statistics("t")).toMatchObject({ min: 10, max: 50 });
  });

  test("one without samples is counted, not sent", () => {
    const { events, dropped } = convert(PLAIN, one(histogram, explicit([0, 0, 0, 0], { sum: 0 })));
    expect([events, dropped("no_samples")]).toEqual([[], 1]);
  });
});

describe("summaries", () => {
  const quantiles = [0.95, 0.5, 0.5].map((quantile) => ({ quantile, value: quantile * 100 }));
  const value = { count: 4, sum: 210, min: 1, max: 99, quantiles };

  test("have their true extremes", () => {
    expect(convert(PLAIN, one(summary, value)).documents[0].t).toEqual({ Max: 99, Min: 1, Count: 4, Sum: 210 });
  });

  test("are detailed on request", () => {
    const { metrics, sentPoints } = convert({ ...PLAIN, detailed_metrics: true }, one(summary, value));
    expect(metrics.map(({ name, dimensions, value }) => [name, dimensions, value])).toEqual([
      ["t_sum", {}, 210],
      ["t_count", {}, 4],
      ["t", { quantile: "0.95" }, 95],
      ["t", { quantile: "0.5" }, 50],
    ]);
    expect(sentPoints).toBe(1);
  });
});

describe("cumulative input", () => {
  const series = (build, values, fields = {}) =>
    values.map((value, i) => {
      const dataPoints = [{ ...point(value, { k: "v" }, NOW + i), startTime: [NOW - 100, 0] }];
      return batchOf([{ ...build("t", dataPoints), aggregationTemporality: Temporality.CUMULATIVE, ...fields }]);
    });
  const valuesOf = ({ documents }) => documents.map(({ t }) => t);
  const monotonic = series(counter, [10, 15, 15, 4], { isMonotonic: true });

  test("sums are differenced after a counted baseline, and whole after a fall", () => {
    const result = convert(PLAIN, ...monotonic);
    expect([valuesOf(result), result.dropped("cumulative_baseline")]).toEqual([[5, 0, 4], 1]);
    const retaining = { ...PLAIN, retain_initial_value_of_delta_metric: true };
    expect(valuesOf(convert(retaining, ...monotonic))).toEqual([10, 5, 0, 4]);
  });

  test("a new start time is a reset", () => {
    const restarted = {
      ...counter("t", [point(12, { k: "v" }, NOW + 5)]),
      aggregationTemporality: Temporality.CUMULATIVE,
    };
    expect(valuesOf(convert(PLAIN, monotonic[0], batchOf([restarted])))).toEqual([12]);
  });

  test("a non-monotonic total is a gauge, unless it adds up a StatsD counter", () => {
    const level = (name, points) => counter(name, points, { statsd: undefined });
    expect(valuesOf(convert(PLAIN, ...series(level, [10, 15, 4])))).toEqual([10, 15, 4]);
    expect(valuesOf(convert(PLAIN, ...series(counter, [10, 15, 4])))).toEqual([5, -11]);
  });

  test("explicit histograms are differenced", () => {
    const values = [
      explicit([1, 1, 0, 0], { sum: 17, min: 2, max: 15 }),
      explicit([1, 2, 1, 0], { sum: 59, min: 2, max: 30 }),
    ];
    expect(valuesOf(convert(PLAIN, ...series(histogram, values)))).toEqual([
      { Values: [25, 15], Counts: [1, 1], Max: 30, Min: 10, Count: 2, Sum: 42 },
    ]);
  });

  test("exponential histograms are differenced across a change of scale, and whole after a fall", () => {
    const values = [exponentialValue([3, 5], 2), exponentialValue([3, 5, 5, 100], 0), exponentialValue([3], 0)];
    expect(valuesOf(convert(PLAIN, ...series(exponentialHistogram, values)))).toEqual([
      { Values: [96, 6], Counts: [1, 1], Max: 100, Min: 4, Count: 2, Sum: 105 },
      { Values: [3], Counts: [1], Max: 3, Min: 3, Count: 1, Sum: 3 },
    ]);
  });

  test("summaries are differenced", () => {
    const values = [2, 5].map((count) => ({ count, sum: count * 7, quantiles: [] }));
    expect(valuesOf(convert(PLAIN, ...series(summary, values)))).toEqual([{ Max: 7, Min: 7, Count: 3, Sum: 21 }]);
  });
});
