/** Idle series, created timestamps and escaped names, as Debian's Prometheus stores them. */
import { expect, test } from "vitest";
import { startAgent } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { promtool, startPrometheus } from "./peers/prometheus.ts";

test("a gauge that is sent once stays, an idle set reads 0, and a counter says when it began", async () => {
  const endpoint = `127.0.0.1:${await freePort()}`;
  const exporter = { endpoint, enable_open_metrics: true, metric_expiration: "3s" };
  const agent = await startAgent({
    statsd: {
      idle: { counters: "zero", gauges: "repeat", sets: "zero" },
      timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }],
    },
    exporters: { prometheus: { ...exporter, translation_strategy: "NoUTF8EscapingWithSuffixes" } },
  });
  const servers = [
    await startPrometheus({ targets: [endpoint] }),
    await startPrometheus({ targets: [endpoint], nativeHistograms: true }),
  ];
  const sentSeconds = Date.now() / 1000;
  await agent.send("app.workers:4|g\napp.orders:5|c\napp.users:a|s\napp.latency:10|ms");
  await waitFor(async () => (await agent.ownMetric("otelcol_exporter_sent_metric_points")) >= 4);
  for (const scheme of ["dots", "values"]) {
    const response = await fetch(`http://${endpoint}/metrics`, {
      headers: { accept: `text/plain;escaping=${scheme}` },
    });
    // 3 means that it parsed, with remarks on style.
    expect([0, 3]).toContain((await promtool(["check", "metrics"], await response.text())).code);
  }
  for (const prometheus of servers) {
    // That is longer than the exporter's own expiry.
    await waitFor(async () => (await prometheus.value("count_over_time(app_workers[1m])")) >= 5, "scrapes", 60_000);
    const values = await Promise.all(["app_workers", "app_orders_total", "app_users"].map(prometheus.value));
    expect([...values, await prometheus.value("min_over_time(up[1m])")]).toEqual([4, 5, 0, 1]);
  }
  // This version keeps `_created` as a series. Later ones make a zero sample of it.
  expect(Math.abs((await servers[0].value("app_orders_created")) - sentSeconds)).toBeLessThan(3);
});
