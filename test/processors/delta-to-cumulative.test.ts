import { expect, onTestFinished, test, vi } from "vitest";
import { Temporality } from "../../model/metrics.ts";
import { Accumulator } from "../../processors/delta-to-cumulative/accumulator.ts";
import { factory } from "../../processors/delta-to-cumulative/factory.ts";
import {
  batchOf,
  counter,
  exponentialHistogram,
  exponentialValue,
  gauge,
  histogram,
  pointsOf,
  summary,
} from "../support/batches.ts";
import { startComponent } from "../support/context.ts";
import { at, NOW, run } from "./run.ts";

/** One batch for each value, a minute apart, each with attributes that are equal but not the same object. */
const flushes = (build, ...values) => values.map((v, i) => batchOf([build("m", [at(v, { a: "b" }, NOW + 60 * i)])]));
const valuesOf = (batches) => pointsOf(batches).map((point) => point.value);

test("sums accumulate from their first start, across idle intervals", async () => {
  const { points } = await run(factory, {}, ...flushes(counter, 3, 4, -1));
  expect(points.map((p) => [p.value, p.startTime[0], p.endTime[0]])).toEqual([
    [3, NOW - 10, NOW],
    [7, NOW - 10, NOW + 60],
    [6, NOW - 10, NOW + 120],
  ]);
  expect(points[2].metric).toMatchObject({
    aggregationTemporality: Temporality.CUMULATIVE,
    descriptor: { statsd: { type: "counter" } },
  });
});

test("histograms accumulate, and start again when their bounds change", async () => {
  const of = (boundaries, ...counts) => ({ count: counts[0] + counts[1], sum: 0, buckets: { boundaries, counts } });
  const explicit = await run(factory, {}, ...flushes(histogram, of([5], 1, 2), of([5], 10, 0), of([6], 1, 1)));
  expect(valuesOf(explicit.batches)).toEqual([of([5], 1, 2), of([5], 11, 2), of([6], 1, 1)]);
  expect(explicit.points[2].startTime).toEqual([NOW + 60, 0]);
  const parts = [exponentialValue([3], 20), exponentialValue([9, 100], 4)];
  const { points } = await run(factory, {}, ...flushes(exponentialHistogram, ...parts));
  expect(points[1].value).toEqual(exponentialValue([3, 9, 100], 4));
});

test("gauges, summaries and the ends of intervals pass", async () => {
  const other = batchOf([gauge("g", [at(1)]), summary("s", [at({ count: 1, sum: 1, quantiles: [] })])]);
  const inputs = [other, { ...other, partial: true }, { resourceMetrics: [] }];
  expect((await run(factory, {}, ...inputs)).batches).toEqual(inputs);
});

test("a late delta is added, and time still moves forward", async () => {
  const { points } = await run(factory, {}, ...flushes(counter, 1, 2).reverse());
  expect(points[1]).toMatchObject({ value: 3, endTime: [NOW + 60, 1e6] });
});

test("resources keep their own totals", async () => {
  const inputs = ["a", "b", "a"].map((host, i) => batchOf([counter("m", [at(1, {}, NOW + i)])], { host }));
  expect(valuesOf((await run(factory, {}, ...inputs)).batches)).toEqual([1, 1, 2]);
});

test("max_streams refuses and counts new series until a stale one makes room", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [first, second] = flushes(counter, 1, 2);
  const other = batchOf([counter("other", [at(10)])]);
  const { component, batches, dropped, metric } = await run(factory, { max_streams: 1 }, first, other, second);
  expect([valuesOf(batches), dropped("stream_limit")]).toEqual([[1, 3], 1]);
  vi.advanceTimersByTime(301_000);
  component.consume(other);
  expect([valuesOf(batches), metric("otelcol_deltatocumulative_streams_tracked")]).toEqual([[1, 3, 10], 1]);
});

test("totals survive a reload", async () => {
  const [first, second] = flushes(counter, 1, 2);
  const handover = await (await run(factory, {}, first)).handOver();
  const { component, batches } = await startComponent(factory, { max_stale: "1h" }, { handover });
  component.consume(second);
  expect(valuesOf(batches)).toEqual([3]);
});

test("the accumulator lists idle series too", () => {
  const accumulator = new Accumulator({ maxStaleMs: 60_000, maxStreams: 10 }, () => {});
  for (const batch of [...flushes(counter, 1, 2), batchOf([counter("other", [at(10)])])]) accumulator.add(batch);
  expect(valuesOf(accumulator.totals())).toEqual([3, 10]);
});
