import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { hashText } from "../../exporters/awsemf/bill/hash.ts";
import { RecentDistinct } from "../../exporters/awsemf/bill/recent-distinct.ts";
import { factory } from "../../exporters/awsemf/factory.ts";
import { runCommand, tempDir } from "../support/agent.ts";
import { batchOf, counter, point } from "../support/batches.ts";
import { startComponent } from "../support/context.ts";
import { convert } from "./convert.ts";

const MINUTE_MS = 60_000;
const series = (name, count, tagsOf) =>
  counter(
    name,
    Array.from({ length: count }, (_, i) => point(1, tagsOf(i))),
  );
const errorOf = (estimate, truth) => Math.abs(estimate / truth - 1);

/** What CloudWatch would bill for the metrics that the mock extracted. */
function billed({ metrics }) {
  const identity = ({ namespace, name, dimensions }) =>
    JSON.stringify([namespace, name, Object.entries(dimensions).sort()]);
  return new Set(metrics.map(identity)).size;
}

afterEach(() => vi.useRealTimers());

test.each([
  [{}],
  [{ dimension_rollup_option: "NoDimensionRollup", otel_lib: "" }],
  [{ metric_declarations: [{ metric_name_selectors: ["^orders"], dimensions: [["shop"], ["shop", "az"]] }] }],
  [{ aggregation_dimensions: [["az"], []], drop_original_metrics: ["logins"] }],
])("with %j, the billed metrics and the log bytes are those that CloudWatch sees", (config) => {
  const metrics = [
    series("orders", 600, (i) => ({ shop: `s${i % 200}`, az: `z${i % 3}`, env: "prod" })),
    series("logins", 50, (i) => ({ az: `z${i}`, bare: "" })),
  ];
  const seen = convert(config, batchOf(metrics), batchOf(metrics), batchOf([metrics[1]], { "service.name": "other" }));
  const bytes = seen.events.reduce((sum, { message }) => sum + Buffer.byteLength(message) + 26, 0);
  expect(errorOf(seen.metric("otel_statsd_emf_billed_metrics"), billed(seen))).toBeLessThan(0.02);
  expect([seen.metric("otel_statsd_emf_log_bytes"), seen.protocol.cost().logBytes]).toEqual([bytes, bytes]);
  expect(seen.protocol.cost()).not.toHaveProperty("monthlyCost");
});

test("the report names the metrics and the tags that cause most", () => {
  const byUser = series("clicks", 3000, (i) => ({ user: `u${i}`, env: "prod" }));
  const byRoute = series("hits", 1000, (i) => ({ route: `/${i}` }));
  const { metrics, tags } = convert({}, batchOf([byRoute, byUser])).protocol.cost();
  // Each user makes the full set and a rollup. Each route makes one set, and `env` is in the full sets alone.
  const expected = [
    ["clicks", 6002],
    ["hits", 1001],
    ["user", 6000],
    ["env", 3001],
    ["route", 1000],
  ];
  const shares = [...metrics, ...tags];
  expect(shares.map(({ name }) => name)).toEqual(expected.map(([name]) => name));
  for (const [i, [, truth]] of expected.entries()) expect(errorOf(shares[i].billedMetrics, truth)).toBeLessThan(0.06);
});

test("a metric counts for an hour, through reloads, and prices turn that into money", async () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  const prices = { metric_month: 0.3, log_gb: 0.5 };
  const { protocol } = convert({}, batchOf([series("old", 1, () => ({}))]));
  vi.advanceTimersByTime(30 * MINUTE_MS);
  Array.from(protocol.encode(batchOf([series("new", 1, () => ({ a: "1", b: "2", c: "3" }))])));
  const config = { output_destination: "stdout", prices };
  const { component, metric } = await startComponent(factory, config, { handover: { protocol: protocol.handOver() } });
  vi.advanceTimersByTime(29 * MINUTE_MS);
  expect(component.cost().billedMetrics).toBe(6);

  vi.advanceTimersByTime(2 * MINUTE_MS);
  const report = component.cost();
  expect(report).toMatchObject({ billedMetrics: 5, metrics: [{ name: "new", billedMetrics: 5 }] });
  expect(report.monthlyCost).toBeCloseTo(5 * 0.3 + (report.logBytes / 2 ** 30) * 730 * 0.5, 9);
  expect(metric("otel_statsd_emf_monthly_cost")).toBe(report.monthlyCost);

  vi.advanceTimersByTime(600 * MINUTE_MS);
  expect(component.cost()).toEqual({ billedMetrics: 0, logBytes: 0, metrics: [], tags: [], monthlyCost: 0 });
});

test("the count stays within 2% as a window of churning series fills and moves on", () => {
  const [distinct, perTick, window] = [new RecentDistinct(10), 40_000, 10];
  for (let tick = 0; tick < 25; tick++) {
    distinct.advanceTo(tick);
    for (let i = 0; i < perTick; i++) distinct.add(hashText(`pod-${tick * perTick + i}`));
    expect(errorOf(distinct.count(), Math.min(tick + 1, window) * perTick)).toBeLessThan(0.02);
  }
});

test("explain says that a line with three tags makes five billed metrics", async () => {
  const file = join(tempDir(), "config.yaml");
  writeFileSync(
    file,
    `receivers: {statsd: {}}
exporters: {awsemf: {}, awsemf/priced: {dimension_rollup_option: NoDimensionRollup, prices: {metric_month: 0.3}}}
service: {pipelines: {metrics: {receivers: [statsd], exporters: [awsemf, awsemf/priced]}}}`,
  );
  const { stdout } = await runCommand(["explain", "--config", file, "hits:1|c|#a:1,b:2,c:3"]);
  expect(stdout).toContain("# 5 billed metrics, by the dimensions [OTelLib, a, b, c] [OTelLib] [OTelLib, a]");
  expect(stdout).toContain("# 1 billed metric (0.30 a month), by the dimensions [OTelLib, a, b, c]\n");
});
