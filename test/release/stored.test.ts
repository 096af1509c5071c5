/**
 * What release 0.1.0 stored must open whole in every later release. It wrote the fixtures after it got these lines:
 *
 *   orders:3|c|#region:eu    orders:2|c|@0.5|#region:eu    3 + 2 / 0.5 = 7
 *   depth:40|g|#queue:mail   depth:+2|g|#queue:mail        40 + 2 = 42
 *   level:-1.5|g                                           0 - 1.5 = -1.5
 *   latency:10|ms   latency:20|ms   latency:60|ms          3 samples, and 10 + 20 + 60 = 90
 */
import { cpSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { startWriteBackend } from "../prometheus/wire.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { startGraphite } from "../support/graphite.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

/** The second in which the release flushed and stopped. */
const WRITTEN_S = Date.parse("2026-12-20T08:34:42Z") / 1000;

/**
 * Sets the backends' clock to a minute after the files were written, so that CloudWatch's 14 days never run out.
 * Returns the environment that does the same for the command's main thread, which holds the queues.
 */
function turnClockBack() {
  const now = Date.now;
  const shiftMs = (WRITTEN_S + 60) * 1000 - now();
  const clock = vi.spyOn(Date, "now").mockImplementation(() => now() + shiftMs);
  onTestFinished(() => clock.mockRestore());
  return { CLOCK_SHIFT_MS: String(shiftMs), NODE_OPTIONS: `--require ${JSON.stringify(pathOf("shift-clock.cjs"))}` };
}

/** Starts the command on a copy of the fixtures. */
async function startOnFixtures(parts, env = {}) {
  const directory = tempDir();
  cpSync(pathOf("fixtures/0.1.0"), directory, { recursive: true });
  const agent = await startAgent({ ...parts, extensions: { file_storage: { directory } } }, { env });
  const queued = () => readdirSync(directory, { recursive: true }).filter((name) => name.includes("v1-"));
  return Object.assign(agent, { queued });
}

test("the requests that the release queued arrive, in every format", async () => {
  const [grpc, balanced] = [await startOtlpGrpcBackend(), await startOtlpGrpcBackend()];
  const [http, json] = [await startOtlpHttpBackend(), await startOtlpHttpBackend()];
  const [cloudWatch, prometheus, graphite] = [
    await startCloudWatch(),
    await startWriteBackend(),
    await startGraphite(),
  ];
  const queue = { sending_queue: { storage: "file_storage" } };
  const insecure = { tls: { insecure: true }, ...queue };
  const exporters = {
    otlp_grpc: { endpoint: grpc.endpoint, ...insecure },
    otlp_http: { endpoint: http.endpoint, ...queue },
    "otlp_http/json": { endpoint: json.endpoint, encoding: "json", ...queue },
    load_balancing: { resolver: { static: { hostnames: [balanced.endpoint] } }, protocol: { otlp: insecure } },
    awsemf: {
      endpoint: cloudWatch.endpoint,
      region: "us-west-2",
      namespace: "Shop",
      log_group_name: "/shop/metrics",
      log_stream_name: "agent",
      ...queue,
    },
    prometheusremotewrite: { endpoint: prometheus.url, ...queue },
    carbon: { endpoint: graphite.endpoint, ...queue },
  };
  const agent = await startOnFixtures({ exporters }, turnClockBack());
  await waitFor(() => agent.queued().length === 0, "the queues to empty");
  expect(await agent.ownMetric("otel_statsd_dropped_points")).toBe(0);
  expect(await agent.ownMetric("otel_statsd_storage_damaged_files")).toBe(0);
  expect(await agent.stop()).toBe(0);

  for (const [id, { points }] of Object.entries({ grpc, balanced, http, json })) {
    const sorted = points.toSorted((a, b) => a.name.localeCompare(b.name));
    expect(sorted, id).toMatchObject([
      { name: "depth", type: "gauge", attributes: { queue: "mail" }, value: 42 },
      { name: "latency", type: "summary", count: 3, sum: 90 },
      { name: "level", type: "gauge", value: -1.5 },
      { name: "orders", type: "sum", temporality: "delta", attributes: { region: "eu" }, value: 7 },
    ]);
    for (const { timeNs } of points) expect(Number(timeNs / 1_000_000_000n), id).toBe(WRITTEN_S);
  }

  expect(cloudWatch.validationErrors).toEqual([]);
  for (const { group, stream, timestamp } of cloudWatch.events) {
    expect([group, stream, Math.floor(timestamp / 1000)]).toEqual(["/shop/metrics", "agent", WRITTEN_S]);
  }
  const logged = (name) => cloudWatch.events.map(({ document }) => document).filter((document) => name in document);
  expect(["orders", "depth", "level", "latency"].flatMap(logged)).toMatchObject([
    { orders: 7, region: "eu" },
    { depth: 42, queue: "mail" },
    { level: -1.5 },
    { latency: { Count: 3, Sum: 90, Min: 10, Max: 60 } },
  ]);

  const written = [...prometheus.series].map(([id, samples]) => [
    id.replace(/,otel_scope_[^,]*/g, ""),
    samples.at(-1).value,
  ]);
  expect(Object.fromEntries(written)).toMatchObject({
    "orders_total,region=eu": 7,
    "depth,queue=mail": 42,
    level: -1.5,
    latency_count: 3,
    latency_sum: 90,
  });

  expect(graphite.invalid).toEqual([]);
  expect(graphite.values()).toMatchObject({
    "orders;region=eu": 7,
    "depth;queue=mail": 42,
    level: -1.5,
    "latency.count": 3,
    latency: 90,
  });
  for (const { seconds } of graphite.lines) expect(seconds).toBe(WRITTEN_S);
});

test("a relative gauge goes on from the value that the release saved", async () => {
  const backend = await startOtlpHttpBackend();
  // The ingest thread loads no preload and so keeps the real clock. A ttl of a century keeps the saved gauges alive.
  const statsd = { storage: "file_storage", series_ttl: "876000h" };
  const agent = await startOnFixtures({ statsd, exporters: { otlp_http: { endpoint: backend.endpoint } } });
  await agent.send("depth:+8|g|#queue:mail\nlevel:-1|g");
  const gauge = (name) => waitFor(() => backend.points.find((point) => point.name === name), name);
  expect(await gauge("depth")).toMatchObject({ attributes: { queue: "mail" }, value: 42 + 8 });
  expect(await gauge("level")).toMatchObject({ value: -1.5 - 1 });
});
