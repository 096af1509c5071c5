/** Three agents feed a tier of two real Collectors. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { startDnsServer } from "../support/dns.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile, totalOf } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { startCollector } from "./peers/collector.ts";

const STREAMS = 60;

async function startMember(endpoint) {
  const path = join(tempDir(), "received.json");
  const collector = await startCollector({
    receivers: { otlp: { protocols: { grpc: { endpoint } } } },
    exporters: { file: { path, flush_interval: "50ms" } },
  });
  return { endpoint, collector, points: () => readOtlpFile(path) };
}

function parts(resolver) {
  const otlp = { tls: { insecure: true }, timeout: "30s", retry_on_failure: { initial_interval: "200ms" } };
  return {
    statsd: { timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }] },
    exporters: { loadbalancing: { routing_key: "streamID", protocol: { otlp }, resolver } },
  };
}

/** Agent n counts n + 1 on every stream, and times one sample. The second writes its tags in another order. */
function sendRound(agents) {
  const lines = (n, id) => {
    const tags = n === 1 ? `id:${id},app:shop` : `app:shop,id:${id}`;
    return `hits:${n + 1}|c|#${tags}\ntime:${id + 1}|ms|#${tags}`;
  };
  return Promise.all(
    agents.map((agent, n) => agent.send(Array.from({ length: STREAMS }, (_, id) => lines(n, id)).join("\n"))),
  );
}

const streamsOf = (points) => new Set(points.map(({ name, attributes }) => `${name} ${attributes.id}`));

test("each stream reaches one Collector, and what was queued for a removed one reaches the other", async () => {
  const port = await freePort();
  const [kept, removed] = [await startMember(`127.0.0.1:${port}`), await startMember(`127.0.0.2:${port}`)];
  const dns = await startDnsServer({ "tier.test": ["127.0.0.1", "127.0.0.2"] });
  const byDns = parts({ dns: { hostname: "tier.test", port, server: dns.address, interval: "100ms", timeout: "10s" } });
  const byList = (...members) => parts({ static: { hostnames: members.map(({ endpoint }) => endpoint) } });
  const agents = [await startAgent(byDns), await startAgent(byDns), await startAgent(byList(removed, kept))];
  const all = () => [...kept.points(), ...removed.points()];
  const sumOver = async (...metric) =>
    (await Promise.all(agents.map((agent) => agent.ownMetric(...metric)))).reduce((a, b) => a + b);

  await sendRound(agents);
  await waitFor(() => all().length === 3 * 2 * STREAMS);
  const [here, there] = [streamsOf(kept.points()), streamsOf(removed.points())];
  expect([...here].filter((stream) => there.has(stream))).toEqual([]);
  expect(here.size + there.size).toBe(2 * STREAMS);
  expect(Math.min(here.size, there.size)).toBeGreaterThan(STREAMS / 2);

  await removed.collector.stop();
  await sendRound(agents);
  await waitFor(() => kept.points().length === 2 * 3 * here.size);
  for (const agent of agents) await waitFor(() => agent.stderr.includes("Exporting failed; will retry"));
  expect(streamsOf(kept.points())).toEqual(here);

  dns.records["tier.test"] = ["127.0.0.1"];
  agents[2].writeConfig(byList(kept));
  agents[2].child.kill("SIGHUP");
  await waitFor(async () => (await sumOver("otelcol_exporter_sent_metric_points")) === 2 * 3 * 2 * STREAMS);
  expect([await sumOver("otel_statsd_rerouted_points"), await sumOver("otel_statsd_dropped_points")]).toEqual([
    3 * there.size,
    0,
  ]);
  expect(await Promise.all(agents.map((agent) => agent.stop()))).toEqual([0, 0, 0]);
  await kept.collector.stop();

  for (let id = 0; id < STREAMS; id++) {
    const points = all().filter(({ attributes }) => attributes.id === String(id));
    expect([totalOf(points, "hits"), totalOf(points, "time")]).toEqual([2 * (1 + 2 + 3), 2 * 3]);
    expect(points.filter(({ name }) => name === "time").map(({ sum }) => sum)).toEqual(Array(6).fill(id + 1));
  }
});
