import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { activeReaders, telemetrySchema } from "../../telemetry/config.ts";
import { tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { freePort } from "../support/net.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../support/otlp.ts";
import { makeRig, scrapeSamples } from "../support/rig.ts";
import { waitFor } from "../support/wait.ts";

const ACCEPTED = "otelcol_receiver_accepted_metric_points";
const pull = (prometheus) => ({ readers: [{ pull: { exporter: { prometheus } } }] });
const push = (otlp, interval = 3_600_000) => ({ readers: [{ periodic: { interval, exporter: { otlp } } }] });

test.each([
  [{}, ["localhost:8888"]],
  [{ level: "None" }, []],
  [{ address: ":9999" }, [":9999"]],
  [pull({ host: "::1", port: 7 }), ["::1:7"]],
])("metrics %j are served at %j", (metrics, expected) => {
  const served = activeReaders(telemetrySchema.parse({ metrics }).metrics).map(({ pull }) => pull.exporter.prometheus);
  expect(served.map(({ host, port }) => `${host}:${port}`)).toEqual(expected);
});

test.each([
  [{ readers: [] }, "add a reader, or set level to none"],
  [{ readers: [{}] }, "exactly one of pull and periodic"],
  [{ level: "loud" }, "none, basic, normal, detailed"],
  [push({ endpoint: "http://" }), "is not a URL"],
  [push({ endpoint: "127.0.0.1:1", certificate: "/missing.pem" }), "periodic.exporter.otlp.certificate: ENOENT"],
])("metrics %j are refused", async (metrics, message) => {
  await expect(makeRig().start({ metrics })).rejects.toThrow(message);
});

test("counters are exact and outlive a reload; gauges end with their component", async () => {
  const [rig, port] = [makeRig(), await freePort()];
  const metrics = pull({ host: "127.0.0.1", port });
  const agent = await rig.start({ metrics });
  const own = () => rig.contexts["exporter t"].metrics;
  own()
    .counter("things", "Things.")
    .add(2 ** 53 - 3, { why: 'a"\\\n' });
  own().gauge("depth", "Depth.", (observe) => observe(4));
  own().gauge("broken", "Throws.", () => JSON.parse("{"));
  own().beforeCollect(() => own().counter("scrapes", "Scrapes.").add(1));
  const scrapes = await Promise.all(Array.from({ length: 5 }, () => scrapeSamples(port)));
  expect(scrapes.map((samples) => samples['depth{exporter="t"}'])).toEqual([4, 4, 4, 4, 4]);

  await agent.reload(rig.config({ metrics, exporters: { t: { version: 1 } } }));
  for (const amount of [1, Number.NaN, -5]) own().counter("things", "Things.").add(amount, { why: 'a"\\\n' });
  const samples = await scrapeSamples(port);
  expect(samples[String.raw`things{exporter="t",why="a\"\\\n"}`]).toBe(2 ** 53 - 2);
  expect(samples['scrapes{exporter="t"}']).toBe(5);
  expect(Object.keys(samples).filter((name) => name.startsWith("depth"))).toEqual([]);
  expect(samples.otelcol_process_memory_rss).toBeGreaterThan(samples.otelcol_process_runtime_heap_alloc_bytes);
});

test("a reload moves the endpoint, applies suffixes and the resource, and keeps the counts", async () => {
  const [rig, first, second] = [makeRig(), await freePort(), await freePort()];
  const agent = await rig.start({ metrics: { address: `127.0.0.1:${first}` } });
  await rig.send(1);
  const metrics = pull({ host: "127.0.0.1", port: second, without_type_suffix: false, without_units: false });
  const resource = { "service.instance.id": "", "service.version": "", "9 zone": "a" };
  await agent.reload(rig.config({ metrics, resource }));
  await expect(scrapeSamples(first)).rejects.toThrow();
  expect(await scrapeSamples(second)).toMatchObject({
    [`${ACCEPTED}_total{receiver="t"}`]: 1,
    otelcol_process_cpu_seconds_total: expect.any(Number),
    otelcol_process_memory_rss_bytes: expect.any(Number),
    'target_info{_9_zone="a",service_name="otel-statsd"}': 1,
  });
});

test("a metrics port in use is an error that says where to change it", async () => {
  const metrics = { address: `127.0.0.1:${await freePort()}` };
  await makeRig().start({ metrics });
  await expect(makeRig().start({ metrics })).rejects.toThrow(
    `service.telemetry.metrics.address: cannot listen on ${metrics.address}: the address is already in use`,
  );
});

test.each([
  ["grpc", startOtlpGrpcBackend],
  ["http/protobuf", startOtlpHttpBackend],
])("pushes over %s with mutual TLS, once more at shutdown", async (protocol, startBackend) => {
  const { ca, server, client } = await makeCerts(tempDir());
  const backend = await startBackend({ tls: { cert: server.cert, key: server.key, ca: ca.cert } });
  const rig = makeRig();
  const agent = await rig.start({
    metrics: push({
      protocol,
      endpoint: `https://localhost:${backend.port}`,
      certificate: ca.certFile,
      client_certificate: client.certFile,
      client_key: client.keyFile,
      compression: "gzip",
      headers: [{ name: "x-key", value: "k" }],
    }),
  });
  for (const value of [1, 2, 3]) await rig.send(value);
  await agent.shutdown();
  expect(backend.points.filter(({ name }) => name === ACCEPTED)).toMatchObject([
    { value: 3, temporality: "cumulative", attributes: { receiver: "t" }, resource: { "service.name": "otel-statsd" } },
  ]);
  expect(backend.requests[0].headers["x-key"]).toBe("k");
});

test("pushes deltas at each interval, and logs a push that fails", async () => {
  const backend = await startOtlpGrpcBackend();
  const rig = makeRig();
  const otlp = { endpoint: `127.0.0.1:${backend.port}`, insecure: true, temporality_preference: "delta" };
  await rig.start({ metrics: push(otlp, 50) });
  for (const total of [1, 2]) {
    await rig.send(1);
    await waitFor(() => backend.total(ACCEPTED) === total);
  }
  backend.answer = { status: 7, message: "not for you" };
  await waitFor(() => rig.logs().some(({ error }) => error?.includes("not for you")));
  expect(backend.total(ACCEPTED)).toBe(2);
});

test("the manual lists exactly the metrics that the code has", () => {
  const root = fileURLToPath(new URL("../..", import.meta.url));
  const namesIn = (path) =>
    readFileSync(join(root, path), "utf8").match(/(?<=["`])(otelcol|otel_statsd)_\w+(?=["`])/g) ?? [];
  const sources = ["receiver", "processors", "exporters", "extensions", "pipeline", "telemetry"].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => join(folder, name)),
  );
  expect(new Set(namesIn("docs/operations.md"))).toEqual(new Set(sources.flatMap(namesIn)));
});
