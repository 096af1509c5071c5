/** The built command against backends that fail. The agent has exited before totals are compared, so none can grow. */
import { expect, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { startProxy } from "../support/http.ts";
import { freePort } from "../support/net.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { forAll, perExporter, planBackends, RETRY, startTraffic, waitForAll, waitForQueued } from "./harness.ts";

const SENT = "otelcol_exporter_sent_metric_points";
const DROPPED = "otel_statsd_dropped_points";

test.each(["down", "hanging", "resetting", "throttling"])("nothing is lost while backends are %s", async (fault) => {
  const backends = await planBackends({ timeout: fault === "hanging" ? "2s" : "20s" });
  let running = fault === "down" ? undefined : await backends.start(fault);
  const health = `127.0.0.1:${await freePort()}`;
  const agent = await startAgent({ exporters: backends.exporters, extensions: { health_check: { endpoint: health } } });
  const complaints = async () => {
    const { reasons } = await (await fetch(`http://${health}/status/health`)).json();
    return reasons.filter((reason) => reason.startsWith("exporter"));
  };
  const traffic = startTraffic(agent);
  await waitForQueued(agent, 4);
  await waitForAll(
    () => perExporter(agent, "otel_statsd_exporter_retries"),
    (retries) => retries > 0,
  );
  expect(await complaints()).toEqual(Array(3).fill(expect.stringContaining("exporting fails")));

  backends.fault = undefined;
  running ??= await backends.start();
  const { hits } = await traffic.stop();
  await waitForAll(
    () => running.totals("hits"),
    (total) => total >= hits,
  );
  await waitFor(async () => (await complaints()).length === 0);
  expect(await agent.ownMetric(DROPPED)).toBe(0);
  expect(await agent.stop()).toBe(0);
  expect(running.totals("hits")).toEqual(forAll(hits));
});

test("Retry-After outranks a shorter backoff", async () => {
  const backend = await startOtlpHttpBackend();
  backend.script.push({ status: 503, retryAfterMs: 1000 });
  const agent = await startAgent({ exporters: { otlphttp: { endpoint: backend.endpoint, retry_on_failure: RETRY } } });
  await agent.send("hits:7|c");
  await waitFor(() => backend.total("hits") === 7);
  expect(backend.requests[1].timeMs - backend.requests[0].timeMs).toBeGreaterThanOrEqual(990);
});

test("what backends refuse for good is tried once and counted, and later data arrives", async () => {
  const backends = await planBackends();
  const running = await backends.start();
  const agent = await startAgent({ exporters: backends.exporters });
  await agent.send("hits:1|c");
  await waitForAll(
    () => running.totals("hits"),
    (total) => total === 1,
  );

  backends.fault = "refusing";
  await agent.send("hits:10|c|#k:a\nhits:10|c|#k:b\nhits:10|c|#k:c");
  await waitForAll(
    () => perExporter(agent, DROPPED, { reason: "rejected" }),
    (points) => points === 3,
  );
  backends.fault = undefined;
  await agent.send("hits:100|c");
  await waitForAll(
    () => perExporter(agent, SENT),
    (points) => points === 2,
  );

  expect(await perExporter(agent, "otelcol_exporter_send_failed_metric_points")).toEqual(forAll(3));
  expect(await agent.stop()).toBe(0);
  expect([running.totals("hits"), backends.failed]).toEqual([forAll(101), forAll(1)]);
});

test("a full queue keeps the oldest requests and counts the rest", async () => {
  const backends = await planBackends({ sending_queue: { queue_size: 2 } });
  const agent = await startAgent({ exporters: backends.exporters });
  const refused = () => perExporter(agent, "otelcol_exporter_enqueue_failed_metric_points");
  for (const [index, amount] of [1, 10, 100, 1000].entries()) {
    await agent.send(`hits:${amount}|c`);
    await (index < 2 ? waitForQueued(agent, index + 1) : waitForAll(refused, (points) => points === index - 1));
  }
  expect(await perExporter(agent, DROPPED, { reason: "queue_full" })).toEqual(forAll(2));
  expect(await perExporter(agent, "otelcol_exporter_queue_capacity")).toEqual(forAll(2));
  expect(agent.stderr).toContain("The sending queue is full");

  const running = await backends.start();
  await waitForAll(
    () => perExporter(agent, SENT),
    (points) => points === 2,
  );
  expect(await agent.stop()).toBe(0);
  expect(running.totals("hits")).toEqual(forAll(11));
});

test("backends that never answer delay neither ingest nor another exporter, and shutdown says what they cost", async () => {
  const [backends, healthy] = [await planBackends({ timeout: "1h" }), await startOtlpHttpBackend()];
  await backends.start("hanging");
  const exporters = { ...backends.exporters, "otlphttp/healthy": { endpoint: healthy.endpoint } };
  const service = { telemetry: { logs: { encoding: "json" }, metrics: { level: "none" } } };
  const agent = await startAgent({ exporters, service }, { args: ["--shutdown-timeout", "1s"] });
  for (let flushes = 1; flushes <= 3; flushes++) {
    await agent.send("hits:1|c");
    await waitFor(() => healthy.total("hits") === flushes);
  }
  await agent.stop();
  const logs = agent.stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const losses = logs.filter(({ msg }) => msg.startsWith("Could not deliver"));
  expect(Object.fromEntries(losses.map(({ exporter, points }) => [exporter, points]))).toEqual(forAll(3));
});

test.each([
  ["HTTP_PROXY", "HTTPS_PROXY"],
  ["http_proxy", "https_proxy"],
])("%s and %s carry every protocol, but not to loopback", async (plainVariable, secureVariable) => {
  const { ca, server } = await makeCerts(tempDir());
  const tls = { cert: server.cert, key: server.key };
  const [plainProxy, secureProxy] = [await startProxy(), await startProxy()];
  const [direct, plain] = [await startOtlpHttpBackend(), await startOtlpHttpBackend()];
  const [secure, grpc] = [await startOtlpHttpBackend({ tls }), await startOtlpGrpcBackend({ tls })];
  const cloudWatch = await startCloudWatch({ tls });
  const cloudWatchPort = new URL(cloudWatch.endpoint).port;
  const trust = { tls: { ca_file: ca.certFile } };
  const exporters = {
    "otlphttp/direct": { endpoint: direct.endpoint },
    "otlphttp/plain": { endpoint: `http://backend.test:${plain.port}` },
    "otlphttp/secure": { endpoint: `https://backend.test:${secure.port}`, ...trust },
    otlp: { endpoint: `backend.test:${grpc.port}`, ...trust },
    awsemf: { endpoint: `https://backend.test:${cloudWatchPort}`, region: "us-west-2" },
  };
  const unset = { HTTP_PROXY: "", HTTPS_PROXY: "", NO_PROXY: "", no_proxy: "" };
  const env = {
    ...unset,
    [plainVariable]: plainProxy.url,
    [secureVariable]: secureProxy.url,
    NODE_EXTRA_CA_CERTS: ca.certFile,
  };
  const agent = await startAgent({ exporters }, { env });
  await agent.send("hits:5|c");
  expect(await agent.stop()).toBe(0);

  expect([direct, plain, secure, grpc].map((backend) => backend.total("hits"))).toEqual([5, 5, 5, 5]);
  expect(cloudWatch.events.map(({ document }) => document.hits)).toEqual([5]);
  expect(plainProxy.requests.map(({ url }) => url)).toEqual([`http://backend.test:${plain.port}/v1/metrics`]);
  const tunnels = [secure.port, grpc.port, cloudWatchPort].map((port) => `backend.test:${port}`);
  expect(secureProxy.requests.map(({ url }) => url).sort()).toEqual(tunnels.sort());
});

test("authenticators reach the wire over gRPC and HTTP, and stay out of the logs", async () => {
  const [grpc, http] = [await startOtlpGrpcBackend(), await startOtlpHttpBackend()];
  http.script.push({ status: 503 });
  const extensions = {
    bearertokenauth: { token: "a-secret-token" },
    basicauth: { client_auth: { username: "me", password: "a-secret-password" } },
  };
  const exporters = {
    otlp: { endpoint: grpc.endpoint, tls: { insecure: true }, auth: { authenticator: "bearertokenauth" } },
    otlphttp: { endpoint: http.endpoint, auth: { authenticator: "basicauth" }, retry_on_failure: RETRY },
  };
  const agent = await startAgent({ exporters, extensions });
  await agent.send("hits:5|c");
  await waitFor(() => grpc.total("hits") + http.total("hits") === 10);
  expect(grpc.requests[0].headers.authorization).toBe("Bearer a-secret-token");
  expect(http.requests[1].headers.authorization).toBe(`Basic ${btoa("me:a-secret-password")}`);
  expect(agent.stderr).not.toContain("a-secret");
});
