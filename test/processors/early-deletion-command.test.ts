import { join } from "node:path";
import { expect, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { readOtlpFile } from "../support/otlp.ts";

const statsd = {
  aggregation_interval: "1h",
  timer_histogram_mapping: [
    { statsd_type: "timer", observer_type: "histogram" },
    { statsd_type: "histogram", observer_type: "summary", summary: { percentiles: [50] } },
    { statsd_type: "distribution", observer_type: "gauge" },
  ],
};
const LINES = [1, 2, 30].map((n) =>
  ["c", "ms", "h", "d", "s"].map((type) => `${type}:${n}|${type}|#id:${n},env:prod`).join("\n"),
);

/** The points of each metric, without their times. */
async function pointsAfter(action) {
  const path = join(tempDir(), "points.json");
  const processors = { batch: {}, attributes: { actions: [{ action: "delete", ...action }] } };
  const agent = await startAgent({ statsd, processors, exporters: { file: { path } } });
  await agent.send(...LINES);
  await agent.stop();
  const points = readOtlpFile(path).map(({ timeNs, startTimeNs, ...point }) => point);
  return (name) => points.filter((point) => point.name === name);
}

test("deleting early gives the points of deleting late, and exact sets and quantiles", async () => {
  // A pattern is not worked out ahead, so there the processor merges.
  const [early, late] = await Promise.all([{ key: "id" }, { pattern: "^id$" }].map(pointsAfter));
  for (const name of ["c", "ms", "d"]) expect(early(name)).toEqual(late(name));
  expect(early("c")).toMatchObject([{ value: 33, attributes: { env: "prod" } }]);
  expect([early("ms").length, early("d").length]).toEqual([1, 3]);
  expect([early("s"), late("s")]).toMatchObject([[{ value: 3 }], [{ value: 1 }]]);
  expect([early("h"), late("h")]).toMatchObject([2, 11].map((value) => [{ sum: 33, quantiles: [{ value }] }]));
});
