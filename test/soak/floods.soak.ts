/**
 * `npm run soak`: one flood after another into the same agent, under a budget of 256 MiB. Each must find the memory
 * that the last has given back, so the peak stays within a tenth of the budget and the counters' total stays exact.
 */
import { setTimeout as pause } from "node:timers/promises";
import { expect, test } from "vitest";
import { peakMiB } from "../../bench/machine.ts";
import { FLOODS, openStalledClients, sendFlood } from "../../bench/memory/floods.ts";
import { otlpSink } from "../../bench/outputs/otlp.ts";
import { scraper } from "../../bench/outputs/prometheus.ts";
import { parseDuration } from "../../config/duration.ts";
import { TIMERS_AS_HISTOGRAMS } from "../faults/harness.ts";
import { startAgent } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";

const DURATION_MS = parseDuration(process.env.SOAK_DURATION ?? "10m");
const BUDGET_MIB = 256;
const TTL_MS = 8000;
const ORDER = ["ids", "long-tags", "sets", "timer-ids", "clients", "names"];

test("floods stay within the budget, and their totals are exact", { timeout: DURATION_MS + 240_000 }, async () => {
  const [sink, scrapePort] = [await otlpSink(), await freePort()];
  const agent = await startAgent({
    statsd: {
      transport: "tcp",
      aggregation_interval: "2s",
      series_ttl: `${TTL_MS}ms`,
      max_series_per_metric: 1_000_000,
      timer_histogram_mapping: TIMERS_AS_HISTOGRAMS,
    },
    processors: { memory_limiter: { check_interval: "1s", limit_mib: BUDGET_MIB - 50 } },
    exporters: {
      otlphttp: { endpoint: `http://127.0.0.1:${sink.port}`, compression: "none" },
      prometheus: { endpoint: `127.0.0.1:${scrapePort}`, metric_expiration: `${TTL_MS}ms` },
    },
  });
  const scrapes = scraper(scrapePort, 5);
  const rounds = [];
  let sent = 0;
  for (const startMs = performance.now(); performance.now() - startMs < DURATION_MS; ) {
    const name = ORDER[rounds.length % ORDER.length];
    const stalled = await openStalledClients(agent.port, FLOODS[name].stalledClients ?? 0);
    sent += await sendFlood(agent.port, FLOODS[name]);
    await waitFor(async () => (await sink.totals()).counterSum >= sent, `the total of ${name}`);
    rounds.push({ name, series: await agent.ownMetric("otel_statsd_series"), peakMiB: peakMiB(agent.child.pid) });
    for (const socket of stalled) socket.resetAndDestroy();
    // Every other flood meets the series of the one before.
    if (rounds.length % 2 === 0) await pause(TTL_MS * 2);
  }
  scrapes.close();
  console.table(rounds);
  expect(await agent.ownMetric("otel_statsd_dropped_points")).toBe(0);
  expect((await sink.totals()).counterSum).toBe(sent);
  expect(peakMiB(agent.child.pid)).toBeLessThan(BUDGET_MIB * 1.1);
  sink.close();
});
