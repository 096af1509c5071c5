/** The built-in pipeline under OpenTelemetry's standard variables. The expected values are the specification's. */
import { expect, onTestFinished, test } from "vitest";
import { startAgent } from "../../api/agent.ts";
import { builtInConfig } from "../../cli/built-in.ts";
import { spawnCommand, tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

const otlp = (settings) =>
  Object.fromEntries(Object.entries(settings).map(([name, value]) => [`OTEL_EXPORTER_OTLP_${name}`, value]));

/** Moves the built-in pipeline off its default ports. */
const setsFor = (port) => [
  `receivers.statsd.endpoint=127.0.0.1:${port}`,
  "receivers.statsd.aggregation_interval=100ms",
  "exporters.prometheus.endpoint=127.0.0.1:0",
  "extensions.inspect.endpoint=127.0.0.1:0",
  "service.telemetry.metrics.level=none",
  "service.telemetry.logs.level=error",
];

async function firstRequest(backend, env) {
  const port = await freePort();
  const agent = await startAgent({ config: builtInConfig(env), set: setsFor(port) });
  onTestFinished(() => agent.shutdown());
  await sendUdp(port, "a:2|c");
  return waitFor(() => backend.requests[0]);
}

test("the command sends totals to the endpoint, with the headers and the resource", async () => {
  const [backend, port] = [await startOtlpHttpBackend(), await freePort()];
  const env = {
    ...otlp({ ENDPOINT: `${backend.endpoint}/base/`, HEADERS: "authorization=Basic%20YQ==, x-cost = $${1}" }),
    OTEL_SERVICE_NAME: "shop",
    OTEL_RESOURCE_ATTRIBUTES: "service.name=loses,team=a%2Cb",
  };
  const agent = spawnCommand(
    setsFor(port).flatMap((set) => ["--set", set]),
    { env },
  );
  await waitFor(() => agent.stdout.includes(`OTLP out        ${backend.endpoint}\n`), "the welcome");
  for (const total of [2, 4]) {
    await sendUdp(port, "a:2|c");
    await waitFor(() => backend.points.at(-1)?.value === total);
  }
  const headers = { authorization: "Basic YQ==", "x-cost": "$${1}", "content-type": "application/x-protobuf" };
  expect(backend.requests[0]).toMatchObject({ path: "/base/v1/metrics", headers });
  expect(backend.points[0]).toMatchObject({
    temporality: "cumulative",
    resource: { "service.name": "shop", team: "a,b" },
  });
});

test("the forms for metrics win, and their endpoint is the whole URL", async () => {
  const backend = await startOtlpHttpBackend();
  const general = otlp({ ENDPOINT: "http://127.0.0.1:9", PROTOCOL: "grpc", COMPRESSION: "gzip" });
  const own = otlp({
    METRICS_ENDPOINT: `${backend.endpoint}/in`,
    METRICS_PROTOCOL: "http/json",
    METRICS_COMPRESSION: "none",
    METRICS_TEMPORALITY_PREFERENCE: "Delta",
  });
  const { path, headers, points } = await firstRequest(backend, { ...general, ...own });
  expect([path, headers["content-type"], headers["content-encoding"]]).toEqual(["/in", "application/json", undefined]);
  expect(points).toMatchObject([{ name: "a", value: 2, temporality: "delta" }]);
});

test("gRPC to an http:// endpoint uses no TLS", async () => {
  const backend = await startOtlpGrpcBackend();
  const request = await firstRequest(backend, otlp({ PROTOCOL: "grpc", ENDPOINT: `http://${backend.endpoint}/` }));
  expect(request.points).toMatchObject([{ name: "a", value: 2 }]);
});

test("the certificate variables give mutual TLS", async () => {
  const { ca, server, client } = await makeCerts(tempDir());
  const backend = await startOtlpHttpBackend({ tls: { cert: server.cert, key: server.key, ca: ca.cert } });
  const files = { CERTIFICATE: ca.certFile, CLIENT_CERTIFICATE: client.certFile, METRICS_CLIENT_KEY: client.keyFile };
  const request = await firstRequest(backend, otlp({ ENDPOINT: backend.endpoint, ...files }));
  expect(request.points).toMatchObject([{ name: "a", value: 2 }]);
});

test("the timeout is in milliseconds", () => {
  expect(builtInConfig(otlp({ TIMEOUT: "2500" })).exporters.otlp_http).toMatchObject({
    endpoint: "http://localhost:4318",
    timeout: "2500ms",
  });
});

test.each([
  [{}],
  [otlp({ ENDPOINT: "" })],
  [otlp({ TRACES_ENDPOINT: "http://127.0.0.1:9" })],
  [{ ...otlp({ ENDPOINT: "http://127.0.0.1:9" }), OTEL_METRICS_EXPORTER: "none" }],
])("%j adds no exporter", (env) => {
  expect(Object.keys(builtInConfig(env).exporters)).toEqual(["prometheus", "debug"]);
});

test.each([
  ["ENDPOINT", "hunter2:4317"],
  ["METRICS_PROTOCOL", "hunter2"],
  ["HEADERS", "Authorization: hunter2"],
  ["HEADERS", "a=hunter2%"],
  ["TIMEOUT", "10s"],
  ["COMPRESSION", "hunter2"],
])("a faulty %s (%s) is named and not quoted", (name, value) => {
  expect(() => builtInConfig(otlp({ [name]: value }))).toThrow(
    new RegExp(`^OTEL_EXPORTER_OTLP_${name}: (?!.*hunter2)`),
  );
});
