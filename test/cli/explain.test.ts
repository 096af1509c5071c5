import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { readProjectFile } from "../deploy/configs.ts";
import { fencedBlocks } from "../mapping/support.ts";
import { runCommand, startAgent, tempDir } from "../support/agent.ts";
import { startHttpServer } from "../support/http.ts";

/** One pipeline through every given component, unless `pipelines` says otherwise. */
function explain(line, parts = {}, { cwd = tempDir(), env = {} } = {}) {
  const {
    statsd = {},
    receivers = { statsd },
    processors = {},
    exporters = { prometheus: { endpoint: ":0" } },
  } = parts;
  const [metrics] = [{ receivers, processors, exporters }].map((sections) =>
    Object.fromEntries(Object.entries(sections).map(([kind, section]) => [kind, Object.keys(section)])),
  );
  const { extensions = {}, pipelines = { metrics } } = parts;
  const service = { extensions: Object.keys(extensions), pipelines };
  writeFileSync(join(cwd, "config.yaml"), stringify({ receivers, processors, exporters, extensions, service }));
  return runCommand(["explain", "--config", "config.yaml", line], { cwd, env });
}

/** The lines under a heading. */
function section(stdout, heading) {
  return new RegExp(`^( *)${heading}\\n((?:\\1  .*\\n)*)`, "m").exec(stdout)?.[2];
}

/** Every exporter type, sending to `address`. */
function allExporters(address) {
  const grpc = { tls: { insecure: true } };
  return {
    prometheus: { endpoint: address },
    prometheusremotewrite: { endpoint: `http://${address}/write` },
    otlp: { endpoint: address, ...grpc, sending_queue: { storage: "file_storage" } },
    otlphttp: { endpoint: `http://${address}` },
    loadbalancing: { protocol: { otlp: grpc }, routing_key: "metric", resolver: { static: { hostnames: [address] } } },
    awsemf: { region: "us-west-2", endpoint: `http://${address}`, namespace: "Shop" },
    carbon: { endpoint: address },
    file: { path: "out.json" },
    debug: { verbosity: "detailed", use_internal_logger: false, output_paths: ["debug.log"] },
  };
}
const STORAGE = { file_storage: { directory: "state", create_directory: true } };

test("the manual's example is what the command prints", async () => {
  const page = readProjectFile("docs/mapping.md");
  const [mapping, config] = fencedBlocks(page, "yaml");
  const [, line, stdout] = /^\$ .*'(.*)'\n([\s\S]*)/.exec(fencedBlocks(page, "console")[0]);
  const cwd = tempDir();
  writeFileSync(join(cwd, "mapping.yaml"), mapping);
  writeFileSync(join(cwd, "config.yaml"), config);
  expect(await runCommand(["explain", "--config", "config.yaml", line], { cwd })).toEqual({
    code: 0,
    stdout,
    stderr: "",
  });
});

test("without --config it explains the built-in pipeline", async () => {
  const { code, stdout } = await runCommand(["explain", "api.time:12,5|ms"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/repaired +decimal_comma\n +sample +timing 12.5\n +series +api.time as an exponential/);
  expect(section(stdout, "exporter prometheus")).toMatch(/api_time_sum\{.*\} 12.5\n/);
});

test("a line with a shared prefix is shown as the line that it stands for", async () => {
  const { stdout } = await runCommand(["explain", "api.get.users:3|c\n^08posts:5|c\n^ffx:1|c"]);
  expect([...stdout.matchAll(/^ {2}name +(.*)/gm)].map(([, name]) => name)).toEqual(["api.get.users", "api.get.posts"]);
  expect(stdout).toContain("bad_prefix");
});

test("every exporter type shows its output, and nothing is contacted or written", async () => {
  const server = await startHttpServer();
  const address = new URL(server.url).host;
  const cwd = tempDir();
  const processors = {
    memory_limiter: { check_interval: "1s", limit_mib: 100 },
    resourcedetection: { detectors: ["ecs"] },
    resource: { attributes: [{ key: "team", value: "web", action: "insert" }] },
    metricstransform: { transforms: [{ include: "hits", action: "update", new_name: "visits" }] },
    batch: { timeout: "1h" },
  };
  const parts = {
    statsd: { storage: "file_storage" },
    processors,
    exporters: allExporters(address),
    extensions: STORAGE,
  };
  const env = { ECS_CONTAINER_METADATA_URI_V4: server.url };
  const { code, stdout, stderr } = await explain("hits:3|c|#env:prod", parts, { cwd, env });
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).toContain("processor resourcedetection: not run here");
  expect(stdout).toContain("processor batch: no change");
  expect(section(stdout, "processor metricstransform: changes it")).toBe(
    '    visits{env="prod"}, resource {team="web"}\n',
  );
  const of = (id) => section(stdout, `exporter ${id}`);
  for (const id of ["prometheus", "prometheusremotewrite"]) expect(of(id)).toMatch(/visits_total\{env="prod".*\} 3\n/);
  for (const id of ["otlp", "otlphttp", "file", "loadbalancing"])
    expect(of(id)).toMatch(/"name":"visits".*"asInt":"3"/);
  expect(of("loadbalancing")).toContain(`to ${address}`);
  expect(JSON.parse(of("awsemf").split("\n")[0])).toMatchObject({
    visits: 3,
    _aws: { CloudWatchMetrics: [{ Namespace: "Shop" }] },
  });
  expect(of("carbon")).toMatch(/^ +visits;env=prod 3 \d+\n$/);
  expect(of("debug")).toMatch(/Metric visits.*value: 3/s);
  expect([server.requests, readdirSync(cwd)]).toEqual([[], ["config.yaml"]]);
});

test("it works beside an agent that holds the config's ports and storage", async () => {
  const agent = await startAgent({
    statsd: { storage: "file_storage" },
    exporters: { debug: {} },
    extensions: { file_storage: { directory: tempDir() } },
  });
  expect(await runCommand(["explain", "--config", agent.configFile, "a:1|g"])).toMatchObject({ code: 0, stderr: "" });
  expect(await agent.ownMetric("otel_statsd_accepted_lines")).toBe(0);
});

const DROP_A = { metrics: { exclude: { match_type: "strict", metric_names: ["a"] } } };

test.each([
  ["a:x|c", {}, 2, /rejected +bad_value: the value is not a number\n$/],
  ["a:1|c:x|c", {}, 2, /rejected +bad_value.*a_total/s],
  [" ", {}, 3, /dropped +the line holds no sample/],
  [
    "a:1|c",
    { statsd: { mappings: [{ match: "a", name: "a", action: "drop" }] } },
    3,
    /rule +a \(config.yaml:4:9\)\n +dropped +dropped_by_rule/,
  ],
  ["a:1|c", { statsd: { unmapped: "drop" } }, 3, /rule +none matches \(unmapped: drop\)\n +dropped /],
  ["a:1|c", { processors: { filter: DROP_A } }, 3, /processor filter: drops it\n$/],
  ["a:-1|c", {}, 3, /exporter prometheus: drops it\n +# Dropped a negative counter/],
  ["a:1|c", { statsd: { mapping_file: "absent.yaml" } }, 1, /^$/],
])("%j with %j exits with %i", async (line, parts, code, output) => {
  expect(await explain(line, parts)).toMatchObject({ code, stdout: expect.stringMatching(output) });
});

test("each receiver is followed through its own pipelines, alone", async () => {
  const { code, stdout } = await explain("a", {
    receivers: {
      statsd: {},
      "statsd/one": { dialects: ["netdata"] },
      "statsd/two": { dialects: ["netdata"], mappings: [{ match: "*", name: "$${1}" }] },
      "statsd/unused": {},
    },
    processors: { filter: DROP_A, deltatocumulative: {} },
    exporters: { carbon: { endpoint: "127.0.0.1:9" } },
    pipelines: {
      metrics: {
        receivers: ["statsd", "statsd/one", "statsd/two"],
        processors: ["deltatocumulative"],
        exporters: ["carbon"],
      },
      "metrics/few": { receivers: ["statsd/one"], processors: ["filter"], exporters: ["carbon"] },
    },
  });
  expect(code).toBe(0);
  expect(stdout.match(/^\S.*|rejected|drops it|(?<= {4})a \d+/gm)).toEqual([
    ...["receiver statsd", "rejected"],
    ...["receiver statsd/one", "pipeline metrics", "a 1", "pipeline metrics/few", "drops it"],
    ...["receiver statsd/two", "pipeline metrics", "a 1"],
  ]);
});

test("no text of the line can steer the terminal", async () => {
  const text = "\u001b]0;x\u0007\u009b2J\u202e\r\u007fz";
  const parts = { exporters: allExporters("127.0.0.1:9"), extensions: STORAGE };
  for (const line of [`a${text}:${text}|s|#k${text}:${text}`, `--${text}`]) {
    const { stdout, stderr } = await explain(line, parts);
    expect(stdout + stderr).toContain("\\u001b]0;x\\u0007\\u009b2J\\u202e");
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  }
});

test("skipped parts and origin fields are shown", async () => {
  const { code, stdout } = await explain("a:1|c|#k:1,k:2|zz:9|c:ci-9f,in-4026|e:cn-web");
  expect(code).toBe(0);
  expect(stdout).toContain('origin    inode="4026", container_name="web"\n');
  expect(stdout).toMatch(/skipped +"zz:9" \(unknown_field: .*\n +skipped +"k:1" \(repeated_tag: /);
});

test("timer_unit reaches every exporter that has units", async () => {
  const statsd = { timer_unit: "ms", timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }] };
  const { stdout } = await explain("db.read:5|ms", {
    statsd,
    exporters: allExporters("127.0.0.1:9"),
    extensions: STORAGE,
  });
  const units = {
    prometheus: "db_read_milliseconds_sum",
    prometheusremotewrite: "db_read_milliseconds_sum",
    awsemf: /"Unit": ?"Milliseconds"/,
    ...Object.fromEntries(["otlp", "otlphttp", "loadbalancing", "file", "debug"].map((type) => [type, /unit\W+ms\b/i])),
  };
  for (const [type, unit] of Object.entries(units)) expect(section(stdout, `exporter ${type}`), type).toMatch(unit);
});
