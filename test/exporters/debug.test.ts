import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { factory } from "../../exporters/debug/factory.ts";
import { tempDir } from "../support/agent.ts";
import * as build from "../support/batches.ts";
import { startComponent } from "../support/context.ts";

const { batchOf, counter, point } = build;

async function logsOf(config, ...batches) {
  const { component, logs } = await startComponent(factory, config);
  for (const batch of batches) component.consume(batch);
  return logs;
}

const ALL_TYPES = batchOf([
  counter("hits", [point(7, { b: "2", a: "1" }, 1_700_000_010)]),
  build.histogram("size", [point({ count: 3, sum: 12, min: 1, max: 9, buckets: { boundaries: [5], counts: [2, 1] } })]),
  build.exponentialHistogram("time", [point(build.exponentialValue([3, 4, 16], 0))]),
  build.summary("wait", [point({ count: 2, sum: 5, quantiles: [{ quantile: 0.5, value: 2 }] })]),
]);

test("basic is one line for a flush, however many batches carry it, and none for an empty one", async () => {
  const part = { ...batchOf([counter("hits", [point(1), point(2)])]), partial: true };
  const end = { resourceMetrics: [] };
  expect(await logsOf({}, end, part, part, end, end)).toEqual([
    { level: "info", message: "Metrics", "resource metrics": 1, metrics: 1, "data points": 4 },
  ]);
});

test("normal adds a line for each point", async () => {
  expect((await logsOf({ verbosity: "normal" }, ALL_TYPES)).slice(2).map(({ message }) => message)).toEqual([
    "hits{a=1,b=2} 7",
    "size{} count=3 sum=12 min=1 max=9 le5=2 le+Inf=1",
    "time{} count=3 sum=23 min=3 max=16",
    "wait{} count=2 sum=5 q0.5=2",
    "Metrics",
  ]);
});

test("detailed shows types, times and buckets", async () => {
  const lines = (await logsOf({ verbosity: "detailed" }, ALL_TYPES)).map(({ message }) => message.trim());
  const expected = ["type: Sum", "temporality: delta", "time: 2023-11-14T22:13:30.000Z", "(2, 4]: 2", "(8, 16]: 1"];
  expect(lines).toEqual(expect.arrayContaining(expected));
});

test.each(["normal", "detailed"])(
  "at %s, a sender's text cannot steer a terminal or start a line",
  async (verbosity) => {
    const path = join(tempDir(), "debug.txt");
    const text = "x\u001b[2J\u009b\r\nforged\u202e";
    const batch = batchOf([counter(text, [point(1, { [text]: text })], { unit: text })], { [text]: text });
    expect(await logsOf({ verbosity, use_internal_logger: false, output_paths: [path] }, batch)).toEqual([]);
    const written = readFileSync(path, "utf8");
    expect(written).toContain("x\\u001b[2J");
    expect(written).not.toMatch(/[^\t\n -~]|^forged/m);
  },
);

test("sampling shows the first flushes of a second, then every nth", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const flushes = [1, 2, 3, 4, 5, 6, 7].map((size) => batchOf([counter("c", Array(size).fill(point(1)))]));
  const { component, logs } = await startComponent(factory, { sampling_initial: 1, sampling_thereafter: 3 });
  for (const flush of flushes) component.consume(flush);
  vi.setSystemTime(Date.now() + 1000);
  component.consume(flushes[1]);
  expect(logs.map((line) => line["data points"])).toEqual([1, 4, 7, 2]);
});

test("output_paths needs the internal logger off", () => {
  expect(() => factory.schema.parse({ output_paths: ["stdout"] })).toThrow(/use_internal_logger: false/);
});
