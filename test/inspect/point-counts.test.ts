import { expect, test } from "vitest";
import { PointCounts } from "../../pipeline/point-counts.ts";
import { MetricRegistry } from "../../telemetry/metric-registry.ts";

test("every point is counted, however many metrics lose some, and the list of them is bounded", () => {
  const registry = new MetricRegistry();
  const counts = new PointCounts();
  const metrics = counts.watch(registry.scope({ exporter: "plugin" }));
  counts.in = 30_000;
  for (let i = 0; i < 10_000; i++) metrics.dropped(2, "too_large", [{ name: `m${i}` }]);
  metrics.dropped(Number.NaN, "too_large");

  const { out, dropped } = counts.read();
  // An exporter that does not count its deliveries has delivered what it has not dropped.
  expect([out, dropped[0].points, registry.lostPoints]).toEqual([10_000, 20_000, 20_000]);
  expect(dropped[0].metrics).toHaveLength(256);
});
