import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { MemoryClaim, MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import { countPoints } from "../../model/metrics.ts";
import { splitBatch } from "../../model/split.ts";
import { factory as attributes } from "../../processors/attributes/factory.ts";
import { factory as batcher } from "../../processors/batch/factory.ts";
import { factory as metricsTransform } from "../../processors/metrics-transform/factory.ts";
import { memoize } from "../../processors/shared/cache.ts";
import { batchOf, counter, gauge, pointsOf } from "../support/batches.ts";
import { at, run } from "./run.ts";

const END = { resourceMetrics: [] };
const DROP_ID = { actions: [{ action: "delete", key: "id" }] };
const range = (length, make) => Array.from({ length }, (_, i) => make(i));
const part = (points, source = undefined) => ({ ...batchOf([counter("hits", points)]), partial: true, source });
const total = (batches) => pointsOf(batches).reduce((sum, { value }) => sum + value, 0);

const others = new MemoryClaim("series");
function fillBudget() {
  memoryBudget.setLimit(RUNTIME_BYTES + 64 * MIB);
  others.set(64 * MIB);
}

afterEach(() => {
  others.release();
  memoryBudget.setLimit(2 ** 40);
  vi.useRealTimers();
});

// This test comes first, since the caches share one timer, which must be a fake one here.
test("caches are given up when others need the room, and results stay right", () => {
  vi.useFakeTimers();
  const compute = vi.fn(({ id }) => `${id}`.padEnd(1000));
  const cached = memoize(compute);
  const keys = range(6000, (id) => ({ id }));
  for (const key of [...keys, ...keys]) cached(key);
  expect(compute).toHaveBeenCalledTimes(6000);
  expect(memoryBudget.bytesOf("cache")).toBeGreaterThan(6000 * 1000);
  fillBudget();
  vi.advanceTimersByTime(1000);
  expect(memoryBudget.bytesOf("cache")).toBe(0);
  expect(keys.every((key) => cached(key).trim() === `${key.id}`)).toBe(true);
  expect(memoryBudget.bytesOf("cache")).toBeLessThanOrEqual(4 * MIB);
});

test("a merging processor holds its output, not its input", async () => {
  const parts = range(10, (n) => part(range(1000, (i) => at(1, { id: `${n}.${i}`, route: `r${i % 12}` }))));
  const { component, batches } = await run(attributes, DROP_ID, ...parts);
  expect(memoryBudget.bytesOf("queues")).toBe(16 * 1024);
  await component.consume(END);
  expect([countPoints(batches[0]), total(batches), memoryBudget.bytesOf("queues")]).toEqual([12, 10_000, 0]);
});

test("short of memory it passes points on early, counts them, names the metric and keeps the total", async () => {
  fillBudget();
  const parts = range(12, (n) => part(range(2000, (i) => at(1, { user: `${n}.${i}` }))));
  const { batches, metric, logs } = await run(attributes, DROP_ID, ...parts, END);
  expect(metric("otel_statsd_unmerged_points")).toBeGreaterThan(20_000);
  expect(logs).toMatchObject([{ level: "warn", metric: "hits" }]);
  expect(total(batches)).toBe(24_000);
  expect(batches.filter((batch) => !batch.partial)).toEqual([batches.at(-1)]);
});

test("batch sends early when the budget is full", async () => {
  fillBudget();
  const config = { timeout: "1h", send_batch_size: 1_000_000 };
  const points = range(10_000, () => at(1));
  const { batches } = await run(batcher, config, ...range(3, () => batchOf([counter("hits", points)])));
  expect(total(batches)).toBe(30_000);
});

test.each([false, true])("a large result leaves in pieces (grouped by attributes: %s)", async (grouped) => {
  const { component, context, batches } = await run(attributes, DROP_ID);
  context.next.groupsByAttributes = grouped;
  const points = range(3000, (user) => at(1, { user }));
  await component.consume(batchOf([counter("a", points), counter("b", points)]));
  expect(batches.map((batch) => batch.partial)).toEqual([true, undefined]);
  expect(total(batches)).toBe(6000);
  const users = batches.map((batch) => new Set(pointsOf([batch]).map((point) => point.attributes.user)).size);
  expect(users[0] + users[1] === 3000).toBe(grouped);
});

test("one receiver's flush does not end another's, even through batch", async () => {
  const inputs = [
    part([at(1, { id: "1" })], "a"),
    part([at(10, { id: "2" })], "b"),
    { ...END, source: "a" },
    { ...part([at(20, { id: "3" })], "b"), partial: false },
  ];
  const batched = await run(batcher, {}, ...inputs);
  await batched.stop();
  for (const batches of [inputs, batched.batches]) {
    expect((await run(attributes, DROP_ID, ...batches)).points.map(({ value }) => value)).toEqual([1, 30]);
  }
});

test("aggregations give the same however a flush is cut", async () => {
  const series = fc.array(fc.record({ az: fc.constantFrom("a", "b"), value: fc.nat(100) }), { minLength: 1 });
  const types = fc.constantFrom("sum", "mean", "min", "max", "count", "median");
  const property = fc.asyncProperty(series, types, fc.integer({ min: 1, max: 4 }), async (input, type, size) => {
    const operations = [
      { action: "aggregate_labels", label_set: ["az"], aggregation_type: type },
      { action: "experimental_scale_value", experimental_scale: 2 },
      { action: "aggregate_labels", aggregation_type: "max" },
    ];
    const config = { transforms: [{ include: "g", action: "update", operations }] };
    const whole = batchOf([
      gauge(
        "g",
        input.map(({ az, value }, id) => at(value, { az, id })),
      ),
    ]);
    const { rows } = await run(metricsTransform, config, ...splitBatch(whole, size));
    expect(rows).toHaveLength(1);
    expect(rows).toEqual((await run(metricsTransform, config, whole)).rows);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});
