import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { countPoints } from "../../model/metrics.ts";
import { factory } from "../../processors/batch/factory.ts";
import { batchOf, counter, pointsOf } from "../support/batches.ts";
import { at, problemsOf, run } from "./run.ts";

const of = (size, partial = false) => ({
  ...batchOf([
    counter(
      "hits",
      Array.from({ length: size }, (_, i) => at(i, { i })),
    ),
  ]),
  partial,
});
const shapes = (batches) => batches.map((batch) => `${countPoints(batch)}${batch.partial ? " partial" : ""}`);
const END = { resourceMetrics: [] };

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test("holds points until the timeout, under one resource and scope", async () => {
  const { batches, metric } = await run(factory, { timeout: "5s" }, of(2), of(3));
  await vi.advanceTimersByTimeAsync(4999);
  expect(batches).toEqual([]);
  await vi.advanceTimersByTimeAsync(1);
  expect(shapes(batches)).toEqual(["5"]);
  expect(batches[0].resourceMetrics.flatMap((entry) => entry.scopeMetrics)).toHaveLength(1);
  expect(metric("otelcol_processor_batch_timeout_trigger_send")).toBe(1);
  expect(vi.getTimerCount()).toBe(0);
});

test("sends at send_batch_size, in pieces of send_batch_max_size of which the last ends the interval", async () => {
  const { batches } = await run(factory, { send_batch_size: 3, send_batch_max_size: 4 }, of(2), of(7));
  expect(shapes(batches)).toEqual(["4 partial", "4 partial", "1"]);
  expect(pointsOf(batches).map((point) => point.value)).toEqual([0, 1, 0, 1, 2, 3, 4, 5, 6]);
});

test.each([{ timeout: "0s" }, { send_batch_size: 0 }])("%j sends at once", async (config) => {
  expect(shapes((await run(factory, config, of(1))).batches)).toEqual(["1"]);
});

test.each([
  ["an empty end after a sent part", [of(10, true), END], ["10 partial", "0"]],
  ["an empty end after a held part", [of(1, true), END], ["1"]],
  ["an idle interval", [END], ["0"]],
  ["a held end before the next interval's part", [of(1), of(10, true)], ["1", "10 partial"]],
  ["a part that times out", [of(1, true)], ["1 partial"]],
])("keeps the ends of intervals: %s", async (_, inputs, expected) => {
  const { batches } = await run(factory, { send_batch_size: 10 }, ...inputs);
  await vi.runAllTimersAsync();
  expect(shapes(batches)).toEqual(expected);
});

test("flushes at shutdown", async () => {
  const { batches, stop } = await run(factory, { timeout: "1h" }, of(2));
  await stop();
  expect(shapes(batches)).toEqual(["2"]);
});

test("a refused piece does not cost the others", async () => {
  const { component, context, batches } = await run(factory, { send_batch_size: 2, send_batch_max_size: 2 });
  vi.spyOn(context.next, "consume").mockRejectedValueOnce(new Error("full"));
  await component.consume(of(3));
  expect(shapes(batches)).toEqual(["1"]);
});

test("refuses a cap below the trigger", () => {
  expect(problemsOf(factory, { send_batch_max_size: 100 })).toContain("send_batch_max_size: must be 0 or at least");
});
