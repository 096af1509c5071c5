import { expect, test } from "vitest";
import { PointTally } from "../../pipeline/point-tally.ts";
import { MetricRegistry } from "../../telemetry/metric-registry.ts";

test("every point is counted, however many metrics lose some, and the list of them is bounded", () => {
  const registry = new MetricRegistry();
  const tally = new PointTally();
  const metrics = tally.watch(registry.scope({ exporter: "plugin" }));
  tally.in = 30_000;
  for (let i = 0; i < 10_000; i++) metrics.dropped(2, "too_large", [{ name: `m${i}` }]);
  metrics.dropped(Number.NaN, "too_large");

  const { out, dropped } = tally.read();
  // An exporter that does not count its deliveries has delivered what it has not dropped.
  expect([out, dropped[0].points, registry.lostPoints]).toEqual([10_000, 20_000, 20_000]);
  expect(dropped[0].metrics).toHaveLength(256);
});
