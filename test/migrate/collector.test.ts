/** How a Collector's config is split. test/interop/migrate-collector.test.ts runs such pairs. */
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { parse, stringify } from "yaml";
import { convert } from "../../migrate/collector/convert.ts";
import { loadPlan } from "../../pipeline/plan/load.ts";
import { builtIns } from "../../registry.ts";

afterEach(() => vi.unstubAllEnvs());

async function migrate(config) {
  const text = typeof config === "string" ? config : stringify(config);
  const { files, findings, steps } = await convert({ name: "old.yaml", text, flags: [] });
  const [ourText, theirText] = [files["otel-statsd.yaml"], files["collector.yaml"]];
  const detailOf = (setting) =>
    findings.flatMap((finding) => (finding.setting === setting ? finding.detail : [])).join();
  return { ourText, theirText, ours: parse(ourText), theirs: theirText && parse(theirText), findings, steps, detailOf };
}

const validate = (text) => loadPlan({ sources: [`yaml:${text}`] }, builtIns);
const pipeline = (receivers, processors, exporters) => ({ receivers, processors, exporters });
const withPipelines = (sections, pipelines, service = {}) => ({
  receivers: { statsd: null, otlp: { protocols: { grpc: null } } },
  ...sections,
  service: { pipelines, ...service },
});

const SIDECAR = `# Sidecar for the shop.
extensions:
  health_check:
receivers:
  otlp: # from the SDK
    protocols:
      grpc:
  # From the old workers.
  statsd:
    endpoint: 0.0.0.0:\${env:STATSD_PORT}
    socket_permissions: 0622
processors:
  batch/traces: &batch
    timeout: 1s # keep it short
  batch/metrics:
    <<: *batch
    send_batch_size: 1_000
exporters:
  awsxray:
  awsemf:
    namespace: "1.10"
service:
  extensions: [health_check]
  pipelines:
    # Traces go to X-Ray.
    traces: {receivers: [otlp], processors: [batch/traces], exporters: [awsxray]}
    metrics: {receivers: [otlp, statsd], processors: [batch/metrics], exporters: [awsemf]}
`;

test("a sidecar's StatsD goes straight to its backend, and the Collector keeps all else", async () => {
  const { ours, theirs, ourText, theirText, findings } = await migrate(SIDECAR);
  expect(ours.service.pipelines).toEqual({ metrics: pipeline(["statsd"], ["batch/metrics"], ["awsemf"]) });
  const expected = parse(SIDECAR, { merge: true });
  delete expected.receivers.statsd;
  expected.service.pipelines.metrics.receivers = ["otlp"];
  expect(theirs).toEqual(expected);
  for (const comment of SIDECAR.match(/#.*/g))
    expect(comment.includes("workers") ? ourText : theirText).toContain(comment);
  expect(ourText).not.toContain("X-Ray");
  expect(theirText).not.toContain("workers");
  for (const kept of ["${env:STATSD_PORT}", "0622", "1_000", '"1.10"', "timeout: 1s"]) expect(ourText).toContain(kept);
  expect(ours.extensions.health_check.endpoint).toBe("localhost:13134");
  expect(ours.service.telemetry.metrics.address).toBe("localhost:8890");
  const left = findings.filter(({ outcome }) => outcome === "left").map(({ setting }) => setting);
  expect(left).toEqual(["service.pipelines.traces", "receivers.otlp", "processors.batch/traces", "exporters.awsxray"]);
  vi.stubEnv("STATSD_PORT", "8125");
  expect((await validate(ourText)).warnings).toEqual([]);
});

test("with nothing left for a Collector there is one file, and what is left out is reported", async () => {
  const sections = { exporters: { logging: null }, extensions: { pprof: null, opamp: null, health_check: null } };
  const pipelines = { metrics: { receivers: ["statsd"], exporters: ["logging"] }, traces: null };
  const config = withPipelines(sections, pipelines, { extensions: ["pprof", "opamp", "health_check"] });
  const { ours, theirs, findings } = await migrate(config);
  expect(theirs).toBeUndefined();
  expect(ours.extensions).toEqual({ health_check: null });
  const omitted = findings.filter(({ outcome }) => outcome === "unsupported").map(({ setting }) => setting);
  expect(omitted).toEqual(["service.pipelines.traces", "receivers.otlp", "extensions.pprof", "extensions.opamp"]);
});

const OTLP = { endpoint: "https://backend.test" };

test.each([
  ["a type that we lack", "kafka", { brokers: ["a"] }, "no kafka exporter"],
  ["a key that we lack", "otlphttp", { ...OTLP, cookies: { enabled: true } }, "cookies: is not supported"],
  ["an extension that we lack", "otlphttp", { ...OTLP, auth: { authenticator: "oauth2client" } }, "oauth2client"],
  ["a provider that we lack", "otlphttp", { ...OTLP, headers: { a: "${secretsmanager:hunter2}" } }, "secretsmanager:"],
])("an exporter with %s stays with the Collector, under the pipeline's name", async (_, id, section, why) => {
  const sections = {
    processors: { batch: null },
    exporters: { [id]: section, debug: null },
    extensions: { oauth2client: {} },
  };
  const pipelines = { "metrics/app": pipeline(["statsd"], ["batch"], [id, "debug"]) };
  const { ours, theirs, ourText, findings, detailOf } = await migrate(
    withPipelines(sections, pipelines, { extensions: ["oauth2client"] }),
  );
  expect(ours.service.pipelines["metrics/app"]).toEqual(
    pipeline(["statsd"], ["batch"], ["debug", "otlphttp/collector-app"]),
  );
  expect(theirs.service.pipelines).toEqual({ "metrics/app": { receivers: ["otlp/statsd-app"], exporters: [id] } });
  expect(theirs.exporters).toEqual({ [id]: section });
  expect(detailOf(`exporters.${id}`)).toContain(why);
  expect(JSON.stringify(findings)).not.toContain("hunter2");
  await validate(ourText);
});

test("a reference is not taken for a faulty value, nor an escaped $ for a reference", async () => {
  const transforms = [{ include: "(.*)", match_type: "regexp", action: "update", new_name: "x.$${1}" }];
  const sections = {
    processors: { metricstransform: { transforms }, batch: { timeout: "${env:SECONDS}s", send_batch_size: "${SIZE}" } },
    exporters: { otlphttp: { endpoint: "${env:BASE}/otlp", tls: "${file:tls.yaml}" } },
  };
  const pipelines = { metrics: pipeline(["statsd"], ["metricstransform", "batch"], ["otlphttp"]) };
  const { ours, theirs } = await migrate(withPipelines(sections, pipelines));
  expect(theirs).toBeUndefined();
  expect(ours).toMatchObject(sections);
});

test("each extension goes where it is used, and a storage directory is not shared", async () => {
  const queue = { sending_queue: { storage: "file_storage" } };
  const sections = {
    exporters: {
      "otlphttp/m": { ...OTLP, ...queue, auth: { authenticator: "bearertokenauth" } },
      "otlphttp/t": { ...OTLP, ...queue },
    },
    extensions: { file_storage: { directory: "/queue" }, bearertokenauth: { token: "t" }, zpages: null },
  };
  const pipelines = {
    metrics: pipeline(["statsd"], [], ["otlphttp/m"]),
    traces: pipeline(["otlp"], [], ["otlphttp/t"]),
  };
  const { ours, theirs } = await migrate(
    withPipelines(sections, pipelines, { extensions: Object.keys(sections.extensions) }),
  );
  expect(ours.service.extensions).toEqual(["file_storage", "bearertokenauth"]);
  expect(ours.extensions.file_storage).toEqual({ directory: "/queue/otel-statsd", create_directory: true });
  expect(theirs.service.extensions).toEqual(["file_storage", "zpages"]);
  expect(theirs.extensions.file_storage).toEqual({ directory: "/queue" });
});

test("own metrics and health keep their hosts and get ports that the file does not mention", async () => {
  const reader = (port) => ({ pull: { exporter: { prometheus: { host: "${env:POD_IP}", port } } } });
  const sections = { exporters: { debug: null }, extensions: { health_check: { endpoint: "${env:POD_IP}:9001" } } };
  const pipelines = { metrics: pipeline(["statsd", "otlp"], [], ["debug"]) };
  const service = { extensions: ["health_check"], telemetry: { metrics: { readers: [reader(9000)], views: [{}] } } };
  const { ours, theirs, detailOf } = await migrate(withPipelines(sections, pipelines, service));
  expect(ours.extensions.health_check.endpoint).toBe("${env:POD_IP}:9002");
  expect(ours.service.telemetry).toEqual({ metrics: { readers: [reader(9003)] } });
  expect(detailOf("service.telemetry.metrics.views")).toContain("not supported");
  expect(theirs.service.telemetry).toEqual(service.telemetry);
});

test.each([
  ["receivers: ${file:r.yaml}\nservice: {pipelines: {}}", "old.yaml:1:1: receivers: must be written out"],
  [
    "receivers: {statsd: }\nservice: {pipelines: {metrics: {receivers: [statsd], exporters: [a]}}}",
    '"a" is not defined',
  ],
  [SIDECAR.replace("[otlp, statsd]", "[otlp]"), "no pipeline has a statsd receiver"],
  ["", "no pipeline has a statsd receiver"],
])("a file that cannot be split says why (%#)", async (text, message) => {
  await expect(migrate(text)).rejects.toThrow(message);
});

const SECTIONS = {
  receivers: { statsd: null, "statsd/b": { endpoint: "localhost:8126" }, otlp: null },
  processors: { batch: null, "batch/b": null, redaction: null, "attributes/odd": { unheard_of: 1 } },
  exporters: {
    debug: null,
    kafka: null,
    prometheus: { endpoint: ":14318" },
    file: { path: "out.json" },
    "file/same": { path: "./out.json" },
  },
};

/** For each receiver's metrics, every way to an exporter, as text. A hop over OTLP is followed and not shown. */
function waysOf(config, next = undefined) {
  const follow = (from, receiver, trail) =>
    Object.values(from.service.pipelines)
      .filter(({ receivers }) => receivers.includes(receiver))
      .flatMap(({ processors = [], exporters }) =>
        exporters.flatMap((id) => {
          if (!id.startsWith("otlphttp/")) return [[...trail, ...processors, id].join(" ")];
          const listens = ([, section]) => `http://${section?.protocols.http.endpoint}` === from.exporters[id].endpoint;
          const others = Object.entries(next.receivers).filter(([key]) => key.startsWith("otlp/"));
          return others.filter(listens).flatMap(([key]) => follow(next, key, [...trail, ...processors]));
        }),
      );
  return Object.keys(SECTIONS.receivers).flatMap((receiver) => follow(config, receiver, [receiver]));
}

test("any pipelines keep each way from a receiver to an exporter exactly once, and share no port or file", async () => {
  const some = (kind, minLength) => fc.shuffledSubarray(Object.keys(SECTIONS[kind]), { minLength });
  const anyPipeline = fc.record({
    receivers: some("receivers", 1),
    processors: some("processors", 0),
    exporters: some("exporters", 1),
  });
  const property = fc.asyncProperty(fc.array(anyPipeline, { minLength: 1, maxLength: 3 }), async (list) => {
    fc.pre(list.some(({ receivers }) => receivers.join().includes("statsd")));
    const names = ["metrics", "metrics/statsd", "metrics/b"];
    const config = { ...SECTIONS, service: { pipelines: Object.fromEntries(list.map((item, i) => [names[i], item])) } };
    const { ours, theirs, ourText } = await migrate(config);
    expect([...waysOf(ours, theirs), ...(theirs ? waysOf(theirs) : [])].sort()).toEqual(waysOf(config).sort());
    expect((await validate(ourText)).warnings).toEqual([]);
    const used = (side, list) => Object.values(side?.service.pipelines ?? {}).flatMap((item) => item[list] ?? []);
    for (const held of [/^prometheus/, /^file/]) {
      expect([ours, theirs].every((side) => used(side, "exporters").some((id) => held.test(id)))).toBe(false);
    }
    for (const kind of Object.keys(SECTIONS))
      for (const id of used(theirs, kind)) expect(theirs[kind]).toHaveProperty([id]);
    expect(used(theirs, "receivers").filter((id) => id.startsWith("statsd"))).toEqual([]);
    expect(ourText).not.toContain("127.0.0.1:14318");
  });
  await fc.assert(property, { numRuns: 30, seed: 1 });
});

test("a statement that we cannot run stays with the Collector, and the report does not quote it", async () => {
  const transform = { metric_statements: ['set(datapoint.attributes["${env:KEY}"], Unheard("hunter2"))'] };
  const sections = { processors: { batch: null, transform }, exporters: { debug: null } };
  const { ours, theirs, findings } = await migrate(
    withPipelines(sections, { metrics: pipeline(["statsd"], ["batch", "transform"], ["debug"]) }),
  );
  expect(ours.service.pipelines.metrics).toEqual(pipeline(["statsd"], ["batch"], ["otlphttp/collector"]));
  expect(theirs.service.pipelines.metrics).toEqual(pipeline(["otlp/statsd"], ["transform"], ["debug"]));
  expect(JSON.stringify(findings)).not.toContain("hunter2");
});

test.each([
  ["k8sattributes", null],
  ["attributes", { actions: [{ key: "ip", from_context: "client.address", action: "insert" }] }],
])("%s still gets each sender's address", async (id, body) => {
  const sections = { processors: { [id]: body }, exporters: { debug: null } };
  const { ours, detailOf } = await migrate(withPipelines(sections, { metrics: pipeline(["statsd"], [id], ["debug"]) }));
  expect(ours.receivers.statsd).toEqual({ enable_ip_only_aggregation: true });
  expect(detailOf("receivers.statsd.enable_ip_only_aggregation")).toContain("turned on");
});
