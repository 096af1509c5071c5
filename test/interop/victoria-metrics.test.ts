/** Remote write from the built command to Debian's VictoriaMetrics. */
import { expect, test } from "vitest";
import { startAgent } from "../support/agent.ts";
import { waitFor } from "../support/wait.ts";
import { startVictoriaMetrics } from "./peers/victoria-metrics.ts";

test("it accepts native histograms and stores none, and the key that the warning names brings timers in", async () => {
  const backend = await startVictoriaMetrics();
  const write = async (instance, keys) => {
    const agent = await startAgent({
      statsd: { timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }] },
      exporters: {
        prometheusremotewrite: { endpoint: backend.remoteWriteUrl, external_labels: { instance }, ...keys },
      },
    });
    await agent.send("orders:5|c\nlevel:3|g\nlatency:10|ms\nlatency:100|ms");
    await waitFor(async () => (await agent.ownMetric("otelcol_exporter_sent_metric_points")) === 3);
    expect(await agent.stop()).toBe(0);
    return agent.stderr.match(/exponential_histograms: classic/g)?.length ?? 0;
  };
  expect([await write("default", {}), await write("classic", { exponential_histograms: "classic" })]).toEqual([1, 0]);

  const values = async (instance) => {
    const series = await backend.stored(`{instance="${instance}",le=~"|16"}`);
    return Object.fromEntries(series.map(({ labels, value }) => [labels.__name__, value]));
  };
  await waitFor(async () => Object.keys(await values("classic")).length === 5);
  const timers = { latency_count: 2, latency_sum: 110, latency_bucket: 1 };
  expect(await values("classic")).toEqual({ orders_total: 5, level: 3, ...timers });
  expect(await values("default")).toEqual({ orders_total: 5, level: 3 });
});
