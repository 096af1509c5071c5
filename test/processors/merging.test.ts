import fc from "fast-check";
import { expect, test } from "vitest";
import { factory } from "../../processors/attributes/factory.ts";
import { fingerprint } from "../../processors/shared/cache.ts";
import {
  batchOf,
  counter,
  exponentialHistogram,
  exponentialValue,
  gauge,
  histogram,
  pointsOf,
  samples,
  summary,
} from "../support/batches.ts";
import { at, NOW, run } from "./run.ts";

const DROP_HOST = { actions: [{ action: "delete", key: "host" }] };
const onHosts = (...values) => values.map((value, i) => at(value, { host: `h${i}` }));
const merged = async (metric) => (await run(factory, DROP_HOST, batchOf([metric]))).points.map((p) => p.value);

test("counters add up, and the merged points are counted", async () => {
  const { rows, metric, dropped } = await run(factory, DROP_HOST, batchOf([counter("hits", onHosts(1, 2, 4))]));
  expect(rows).toEqual([["hits", {}, 7]]);
  expect([metric("otel_statsd_merged_points"), dropped()]).toEqual([2, 0]);
});

test("gauges give one point, and sets their largest size", async () => {
  expect(await merged(gauge("depth", onHosts(9, 4)))).toEqual([4]);
  expect(await merged(gauge("users", onHosts(9, 4), { statsd: { type: "set" } }))).toEqual([9]);
});

test("samples stay, with their weights and their StatsD type", async () => {
  const input = samples("t", [{ ...at(5, { host: "a" }), weight: 10 }, at(5, { host: "b" })]);
  const { points } = await run(factory, DROP_HOST, batchOf([input]));
  expect(points.map(({ value, weight }) => [value, weight])).toEqual([
    [5, 10],
    [5, undefined],
  ]);
  expect(points[0].metric.descriptor).toBe(input.descriptor);
});

test("points of different times stay apart", async () => {
  const points = [at(1, { host: "a" }, NOW - 60), at(2, { host: "a" }), at(4, { host: "b" })];
  expect(await merged(counter("hits", points))).toEqual([1, 6]);
  expect(await merged(gauge("depth", points))).toEqual([1, 4]);
});

test("distributions add up", async () => {
  const halves = onHosts(exponentialValue([3, 5], 3), exponentialValue([700], 2));
  expect(await merged(exponentialHistogram("t", halves))).toEqual([exponentialValue([3, 5, 700], 2)]);
  const quantiles = (value) => [{ quantile: 1, value }];
  const summaries = onHosts(...[2, 9].map((value) => ({ count: 1, sum: value, quantiles: quantiles(value) })));
  expect(await merged(summary("t", summaries))).toEqual([{ count: 2, sum: 11, quantiles: quantiles(9) }]);
});

test("histograms with different bounds add up on the bounds that they share", async () => {
  const a = { count: 10, sum: 1, buckets: { boundaries: [1, 5, 10], counts: [1, 2, 3, 4] } };
  const b = { count: 60, sum: 2, buckets: { boundaries: [5, 50], counts: Float64Array.of(10, 20, 30) } };
  expect(await merged(histogram("t", onHosts(a, b)))).toEqual([
    { count: 70, sum: 3, buckets: { boundaries: [5], counts: [13, 57] } },
  ]);
});

test("a merged series keeps one attribute set, whichever of its sources report", async () => {
  const [a, b] = ["a", "b"].map((host) => at(1, { host, env: "prod" }));
  const flushes = [[b, a], [a], [b]].map((points) => batchOf([counter("hits", points)]));
  const { points } = await run(factory, DROP_HOST, ...flushes);
  expect(points).toHaveLength(3);
  expect(new Set(points.map((point) => point.attributes)).size).toBe(1);
});

test("a flush that arrives in parts is merged when it ends, or at shutdown", async () => {
  const parts = onHosts(1, 2).map((point) => ({ ...batchOf([counter("hits", [point])]), partial: true }));
  const { component, batches, stop } = await run(factory, DROP_HOST, ...parts, { resourceMetrics: [] }, parts[0]);
  expect(component.needsWholeFlush).toBeUndefined();
  expect(pointsOf(batches)).toMatchObject([{ value: 3 }]);
  await stop();
  expect(pointsOf(batches)).toMatchObject([{ value: 3 }, { value: 1 }]);
  expect(batches.map((batch) => batch.partial)).toEqual([undefined, undefined]);
});

test("samples that arrive before the end of the interval are not held", async () => {
  const early = { ...batchOf([samples("t", onHosts(5, 7)), counter("hits", onHosts(1))]), partial: true };
  const { batches, rows } = await run(factory, DROP_HOST, early);
  expect(rows).toEqual([5, 7].map((value) => ["t", {}, value]));
  expect(batches[0].partial).toBe(true);
});

test("no series is repeated and every total is kept", async () => {
  const { component, batches } = await run(factory, DROP_HOST);
  const tags = fc.dictionary(fc.constantFrom("host", "env", "10"), fc.constantFrom("a", "b"));
  const series = fc.array(fc.record({ name: fc.constantFrom("x", "y"), tags, value: fc.nat(1000) }));
  const keyOf = (name, attributes) => `${name} ${attributes.env} ${attributes[10]}`;
  fc.assert(
    fc.property(series, (input) => {
      component.consume(batchOf(input.map(({ name, tags, value }) => counter(name, [at(value, tags)]))));
      const totals = new Map();
      for (const { name, tags, value } of input) {
        totals.set(keyOf(name, tags), (totals.get(keyOf(name, tags)) ?? 0) + value);
      }
      const output = pointsOf(batches.pop()).map((p) => [keyOf(p.name, p.attributes), p.value]);
      expect(output.sort()).toEqual([...totals].sort());
    }),
  );
});

test("series whose fingerprints are equal by chance stay apart", async () => {
  const seen = new Map();
  let pair: object[] | undefined;
  for (let id = 0; !pair; id++) {
    const attributes = { id: String(Math.imul(id, 0x9e3779b1)) };
    if (seen.has(fingerprint(attributes))) pair = [seen.get(fingerprint(attributes)), attributes];
    seen.set(fingerprint(attributes), attributes);
  }
  const points = pair.map((attributes) => at(1, attributes));
  expect(await merged(counter("hits", points))).toEqual([1, 1]);
});
