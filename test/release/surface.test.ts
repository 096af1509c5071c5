/** The names that release 0.1.0 gave its users. A later release may add to them, and must keep every one. */
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { runCommand, startAgent, tempDir } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { startOtlpGrpcBackend } from "../support/otlp.ts";
import { spawnProgram } from "../support/program.ts";
import { waitFor } from "../support/wait.ts";
import { keysOf } from "./schema-keys.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const read = (...path) => readFileSync(join(ROOT, ...path), "utf8");
const words = (text) => text.match(/\S+/g) ?? [];
const missing = (released, current) => released.filter((name) => !current.includes(name));

const VALUES = words(`ConfigError DataPointType ExportError Temporality ValueType defineExporter defineProcessor
  definePushExporter defineReceiver duration secret startAgent startMetricProducer startReceiver z`);
const TYPES = words(`Agent AgentConfig AgentOptions Attributes Batch ComponentStatus ConfigProblem Consumer Context
  DataPoint ExportRequest Exporter Factory Metric PartialSuccess Processor ProducerContext ProducerOptions
  PushExporterDefinition PushProtocol Receiver ReceiverOptions ServiceStatus StatsdProducer StatsdReceiver`);

const COMPONENTS = {
  receivers: "statsd",
  processors: `attributes batch delta_to_cumulative deltatocumulative filter memory_limiter metrics_transform
    metricstransform resource resource_detection resourcedetection`,
  exporters: `awsemf carbon debug file load_balancing loadbalancing otlp_grpc otlp otlp_http otlphttp prometheus
    prometheusremotewrite prometheus_remote_write`,
  extensions: "basicauth bearertokenauth file_storage health_check inspect sigv4auth",
  providers: "env file http https yaml",
  feature_gates: "awsemf.nodimrollupdefault receiver.statsd.monotonicCounterDefault",
};

const GLOBAL_FLAGS = "-v --version -c --config --set --plugin --feature-gates --watch --shutdown-timeout -h --help";
const CLIENT_FLAGS = "--endpoint --token-file --json";
const COMMANDS = {
  validate: "",
  explain: "",
  "print-config": "--mode --format --validate",
  "print-initial-config": "--mode --format --validate",
  components: "",
  tap: `${CLIENT_FLAGS} --invalid --match`,
  top: `${CLIENT_FLAGS} --search --sort --limit --window --target --once`,
  status: CLIENT_FLAGS,
  "wait-flush": `${CLIENT_FLAGS} --timeout`,
};

/** Each route, with a piece of its answer that tells it from a fallback. */
const ROUTES = {
  health: {
    "/": "Server available",
    "/status/liveness": '"alive"',
    "/status/readiness": '"ready"',
    "/status/health": '"components"',
  },
  inspect: {
    "/": "<html",
    "/api/v1/status": '"pipelines"',
    "/api/v1/traffic": '"samples"',
    "/api/v1/metrics?search=hits&sort=series&limit=5&minWindowMs=1": '"matched"',
    "/api/v1/history?name=hits": '"tracks"',
    "/api/v1/tags": '"tags"',
    "/api/v1/recent": '"rejected"',
    "/api/v1/tap?match=hits&invalid=true": '"watching"',
    "/api/v1/flush": '"flushed"',
  },
  prometheus: { "/metrics": "hits" },
  own: { "/metrics": "otelcol_process_uptime" },
};

const OWN_METRICS = words(`otel_statsd_accepted_lines otel_statsd_cache_bytes otel_statsd_config_reloads
  otel_statsd_connections otel_statsd_dropped_points otel_statsd_exporter_queue_bytes otel_statsd_exporter_series
  otel_statsd_flush_duration_seconds otel_statsd_kernel_dropped_datagrams otel_statsd_limit_hits
  otel_statsd_merged_points otel_statsd_received_bytes otel_statsd_received_packets otel_statsd_rejected_lines
  otel_statsd_series otel_statsd_socket_buffer_bytes otel_statsd_type_clashes
  otelcol_deltatocumulative_streams_limit otelcol_deltatocumulative_streams_tracked otelcol_exporter_queue_capacity
  otelcol_exporter_queue_size otelcol_exporter_sent_metric_points otelcol_loadbalancer_num_backends
  otelcol_process_cpu_seconds otelcol_process_memory_rss otelcol_process_runtime_heap_alloc_bytes
  otelcol_process_uptime otelcol_processor_batch_timeout_trigger_send otelcol_processor_filter_datapoints_filtered
  otelcol_processor_incoming_items otelcol_processor_outgoing_items otelcol_receiver_accepted_metric_points
  otelcol_receiver_received_statsd_metrics`);

/** These are served only after a fault or in a special setup, so they are looked for in the built code. */
const RARE_OWN_METRICS = words(`otel_statsd_emf_repaired_points otel_statsd_exporter_retries otel_statsd_lost_lines
  otel_statsd_repaired_lines otel_statsd_rerouted_points otel_statsd_storage_damaged_files otel_statsd_worker_restarts
  otelcol_exporter_enqueue_failed_metric_points otelcol_exporter_send_failed_metric_points
  otelcol_loadbalancer_num_resolutions otelcol_processor_batch_batch_size_trigger_send
  otelcol_receiver_refused_metric_points`);

/** A user's project that has the package installed. */
function userProject() {
  const cwd = tempDir();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/otel-statsd"), "junction");
  return cwd;
}

test("the package keeps its command, entry points and exported values", async () => {
  expect(JSON.parse(read("package.json")).bin).toHaveProperty("otel-statsd");
  const script = `for (const file of ["config.schema.json", "package.json"]) require("otel-statsd/" + file);
    import("otel-statsd").then((api) => console.log(Object.keys(api).join(" ")));`;
  const program = spawnProgram(process.execPath, ["-e", script], { cwd: userProject() });
  expect(await program.exited, program.stderr).toBe(0);
  expect(missing(VALUES, words(program.stdout))).toEqual([]);
});

test("the package keeps its exported types", async () => {
  const cwd = userProject();
  writeFileSync(join(cwd, "use.mts"), `export type { ${[...VALUES, ...TYPES]} } from "otel-statsd";`);
  const args = ["--noEmit", "--skipLibCheck", "--module", "nodenext", "use.mts"];
  const compiler = spawnProgram(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc"), ...args], { cwd });
  expect(await compiler.exited, compiler.stdout).toBe(0);
});

test("every component type, provider and feature gate is still listed", async () => {
  const listed = parse((await runCommand(["components"])).stdout);
  for (const [kind, names] of Object.entries(COMPONENTS)) {
    const current = listed[kind].flatMap(({ name, scheme, id, aliases = [] }) => [name ?? scheme ?? id, ...aliases]);
    expect(missing(words(names), current), kind).toEqual([]);
  }
});

test("every config key is still in the schema", () => {
  const groups = read("test/release/config-keys.txt").replace(/^#.*/gm, "").split("\n\n");
  const nested = groups.flatMap((group) => {
    const names = words(group.match(/^ .*/gm).join(" "));
    return group.match(/^\S+/gm).flatMap((block) => names.map((name) => `${block}.${name}`));
  });
  const released = [...words("receivers processors exporters extensions connectors service"), ...nested];
  expect(released).toHaveLength(1612);
  expect(missing(released, [...keysOf(JSON.parse(read("config.schema.json")))])).toEqual([]);
});

test.each([["", ""], ...Object.entries(COMMANDS)])(
  "the command 'otel-statsd %s' keeps its flags",
  async (name, flags) => {
    const { code, stdout } = await runCommand(["help", ...words(name)]);
    expect(code).toBe(0);
    expect(stdout.split("\n")[0].split(/[ |]/)).toContain(name || "otel-statsd");
    const current = stdout.match(/(?<=^ {2}(?:-\w, )?)--?[\w-]+/gm);
    expect(missing(words(`${GLOBAL_FLAGS} ${flags}`), current)).toEqual([]);
  },
);

/** Reads an answer until it holds `expected` or ends, since a stream may never end. */
async function readUntil(response, expected) {
  let text = "";
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (text.includes(expected)) break;
  }
  return text;
}

test("a running agent keeps its routes and its own metrics", async () => {
  const backend = await startOtlpGrpcBackend();
  const ports = { health: await freePort(), inspect: await freePort(), prometheus: await freePort(), own: 0 };
  const at = (server) => ({ endpoint: `127.0.0.1:${ports[server]}` });
  const agent = await startAgent({
    statsd: { max_series_per_metric: 2 },
    processors: {
      filter: { metrics: { exclude: { match_type: "strict", metric_names: ["noise"] } } },
      attributes: { actions: [{ key: "user", action: "delete" }] },
      delta_to_cumulative: {},
      batch: { timeout: "10ms" },
    },
    exporters: {
      prometheus: at("prometheus"),
      load_balancing: {
        resolver: { static: { hostnames: [backend.endpoint] } },
        protocol: { otlp: { tls: { insecure: true } } },
      },
    },
    extensions: { health_check: at("health"), inspect: at("inspect") },
  });
  ports.own = agent.metricsPort;
  await agent.send("hits:1|c|#user:a\nhits:1|c|#user:b\nnoise:1|c");
  await waitFor(() => backend.total("hits") >= 2, "the first flush");

  for (const [server, routes] of Object.entries(ROUTES)) {
    for (const [route, expected] of Object.entries(routes)) {
      const response = await fetch(`http://${at(server).endpoint}${route}`);
      expect(response.status, `${server} ${route}`).toBe(200);
      expect(await readUntil(response, expected), `${server} ${route}`).toContain(expected);
    }
  }

  // A rejected line, a series over the limit and a reload each bring a counter out.
  await agent.send("not a line\nhits:1|c|#shard:1\nhits:1|c|#shard:2");
  await waitFor(() => agent.ownMetric("otel_statsd_rejected_lines"), "the rejected line");
  agent.child.kill("SIGHUP");
  const served = async () => (await (await fetch(`http://${at("own").endpoint}/metrics`)).text()).match(/^\w+/gm);
  await expect.poll(async () => missing(OWN_METRICS, await served()), { timeout: 10_000 }).toEqual([]);
});

test("the built code still names the own metrics that a healthy agent does not serve", () => {
  const files = readdirSync(join(ROOT, "dist"), { recursive: true }).filter((name) => /\.[cm]?js$/.test(name));
  // The bundler breaks long lines with a backslash, even inside a string.
  const sources = files.map((name) => read("dist", name).replaceAll("\\\n", ""));
  const named = sources.flatMap((source) => source.match(/(?<=["'`])otel\w+(?=["'`])/g) ?? []);
  expect(missing(RARE_OWN_METRICS, named)).toEqual([]);
});
