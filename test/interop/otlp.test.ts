/** A real Collector decodes what the built command sends. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile, totalOf } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { startCollector } from "./peers/collector.ts";

const STATSD = {
  aggregation_interval: "1h",
  timer_histogram_mapping: [
    { statsd_type: "timer", observer_type: "histogram" },
    { statsd_type: "histogram", observer_type: "summary", summary: { percentiles: [0, 100] } },
    {
      statsd_type: "distribution",
      observer_type: "histogram",
      histogram: { explicit_buckets: [{ matcher_pattern: "size", buckets: [10, 100] }] },
    },
  ],
};
const LINES = ["hits:3000|c", "hits:20|c|@0.25", "level:-1.5|g", "time:0:3:3:50|ms", "wait:1:2:9|h", "size:5:10:500|d"];

async function startReceiver(tls, http = {}) {
  const [grpcPort, httpPort] = [await freePort(), await freePort()];
  const path = join(tempDir(), "received.json");
  const protocols = {
    grpc: { endpoint: `127.0.0.1:${grpcPort}`, tls },
    http: { endpoint: `127.0.0.1:${httpPort}`, tls, ...http },
  };
  const collector = await startCollector({ receivers: { otlp: { protocols } }, exporters: { file: { path } } });
  return {
    collector,
    path,
    grpc: protocols.grpc.endpoint,
    http: `${tls ? "https" : "http"}://${protocols.http.endpoint}`,
  };
}

/** Shutdown flushes the one interval, and each exporter sends its own copy. Ours writes one too, as JSON. */
async function expectAllTypes({ collector, path }, exporters) {
  const ownPath = join(tempDir(), "own.json");
  const agent = await startAgent({ statsd: STATSD, exporters: { ...exporters, file: { path: ownPath } } });
  await agent.send(LINES.map((line) => `${line}|#town:Zürich`).join("\n"));
  expect(await agent.stop()).toBe(0);
  expect(agent.stderr).not.toMatch(/Exporting failed|Could not deliver/);
  await collector.stop();

  const own = readOtlpFile(ownPath);
  const received = readOtlpFile(path);
  for (const point of own) {
    expect(received.filter(({ name }) => name === point.name)).toEqual(Object.keys(exporters).map(() => point));
    expect(point.attributes).toEqual({ town: "Zürich" });
    expect(Math.abs(Number(point.timeNs / 1_000_000n) - Date.now())).toBeLessThan(120_000);
  }
  const byName = Object.fromEntries(received.map((point) => [point.name, point]));
  const extremes = [
    { quantile: 0, value: 1 },
    { quantile: 1, value: 9 },
  ];
  expect(byName).toMatchObject({
    hits: { type: "sum", temporality: "delta", isInt: true, value: 3080 },
    level: { type: "gauge", value: -1.5 },
    time: { type: "exponentialHistogram", temporality: "delta", count: 4, sum: 56, min: 0, max: 50, zeroCount: 1 },
    wait: { type: "summary", count: 3, sum: 12, quantiles: extremes },
    size: { type: "histogram", count: 3, sum: 515, min: 5, max: 500, bounds: [10, 100], bucketCounts: [2, 0, 1] },
  });
  const { scale, positive } = byName.time;
  const countAt = (value) => positive.bucketCounts[Math.ceil(Math.log2(value) * 2 ** scale) - 1 - positive.offset];
  expect([countAt(3), countAt(50)]).toEqual([2, 1]);
}

const variants = (type, base, compressions) =>
  Object.fromEntries(compressions.map((compression) => [`${type}/${compression}`, { ...base, compression }]));
const HTTP_COMPRESSIONS = ["gzip", "zlib", "deflate", "snappy", "x-snappy-framed", "zstd", "none"];

test("all five point types over gRPC, with each compression", async () => {
  const receiver = await startReceiver(undefined);
  const base = { endpoint: receiver.grpc, tls: { insecure: true } };
  await expectAllTypes(receiver, variants("otlp", base, ["gzip", "snappy", "zstd", "none"]));
});

test.each(["proto", "json"])("all five point types over HTTP as %s, with each compression", async (encoding) => {
  const receiver = await startReceiver(undefined);
  await expectAllTypes(receiver, variants("otlphttp", { endpoint: receiver.http, encoding }, HTTP_COMPRESSIONS));
});

test.each(["TLS", "mutual TLS"])("all five point types over %s", async (kind) => {
  const { ca, server, client } = await makeCerts(tempDir());
  const mutual = kind === "mutual TLS";
  const pair = ({ certFile, keyFile }) => ({ cert_file: certFile, key_file: keyFile });
  const receiver = await startReceiver({ ...pair(server), ...(mutual && { client_ca_file: ca.certFile }) });
  const tls = { ca_file: ca.certFile, ...(mutual && pair(client)) };
  await expectAllTypes(receiver, {
    otlp_grpc: { endpoint: receiver.grpc, tls },
    otlp_http: { endpoint: receiver.http, tls },
    "otlp_http/json": { endpoint: receiver.http, tls, encoding: "json" },
  });
});

test("a metric far above 4 MiB passes a Collector's default limit", async () => {
  const { collector, path, grpc } = await startReceiver(undefined);
  const base = { endpoint: grpc, tls: { insecure: true }, timeout: "60s" };
  const agent = await startAgent({
    statsd: { aggregation_interval: "1h" },
    exporters: variants("otlp", base, ["gzip", "snappy", "none"]),
  });
  const pad = "x".repeat(900);
  for (let sent = 0; sent < 8000; sent += 50) {
    await agent.send(Array.from({ length: 50 }, (_, i) => `wide:1|c|#id:${sent + i},pad:${pad}`).join("\n"));
    await waitFor(async () => (await agent.ownMetric("otel_statsd_accepted_lines")) >= sent + 50);
  }
  expect(await agent.stop()).toBe(0);
  await collector.stop();
  expect(totalOf(readOtlpFile(path), "wide")).toBe(3 * 8000);
});
