import { hostname } from "node:os";
import { parse as parseToml } from "smol-toml";
import { expect, test } from "vitest";
import { startGraphite } from "../support/graphite.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpGrpcBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { migrated, startMigrated } from "./support.ts";

test("templates give Telegraf's measurements, fields and tags, joined as each output joins them", async () => {
  const [graphite, otlp, port] = [await startGraphite(), await startOtlpGrpcBackend(), await freePort()];
  const migration = await migrated(`
[agent]
  interval = "100h"
  omit_hostname = true
[[inputs.statsd]]
  service_address = "127.0.0.1:${port}"
  percentiles = [99.9]
  tagexclude = ["metric_*"]
  namedrop = ["debug_x*"]
  templates = [
    "measurement*",
    "*.load measurement.field*",
    "cpu.* measurement.measurement.region.region tier=web",
    "cpu.idle .measurement.field",
  ]
  [inputs.statsd.tagdrop]
    env = ["test", "dev?"]
[[outputs.graphite]]
  servers = ["${graphite.endpoint}"]
  prefix = "app"
  graphite_tag_support = true
[[outputs.opentelemetry]]
  service_address = "${otlp.endpoint.replace("http://", "")}"
  namepass = ["pool_max", "disk"]
`);
  const agent = await startMigrated(migration);
  await sendUdp(port, [
    "pool.max:1|g|#name:n,bare|c:9f3c\nrequests/count:2|c\ndebug.x.y:1|c\nhidden:1|c|#env:dev1",
    "cpu.load.us.west.more:3|g\ncpu.user:4|g\ncpu.idle.core0:5|g\ncpu.idle.value:6|g\ndisk.load.sda:7|g",
    "db.read:10|ms\ndb.read:30|ms\nnet.load:8|ms",
  ]);
  expect(await agent.stop()).toBe(0);

  const timer = (start, { percentile, ...statistics }) =>
    Object.entries({ ...statistics, "99.9_percentile": percentile }).map(([name, value]) => [start + name, value]);
  const { "app.db_read.median": median, ...values } = graphite.values();
  expect(median).toBeGreaterThanOrEqual(10);
  expect(values).toEqual({
    "app.pool_max;_name=n;bare=true": 1,
    "app.requests-count": 2,
    "app.cpu_load;region=us_west;tier=web": 3,
    "app.cpu_user;tier=web": 4,
    "app.idle.core0": 5,
    "app.idle": 6,
    "app.disk.load_sda": 7,
    ...Object.fromEntries([
      ...timer("app.db_read.", { count: 2, sum: 40, mean: 20, lower: 10, upper: 30, stddev: 10, percentile: 30 }),
      ...timer("app.net.load_", { count: 1, sum: 8, mean: 8, median: 8, lower: 8, upper: 8, stddev: 0, percentile: 8 }),
    ]),
  });
  expect(otlp.points.map(({ name }) => name).sort()).toEqual(["disk_load_sda", "pool_max_value"]);
});

test("without the delete keys, gauges repeat and counters and timers add up, in Graphite and in Prometheus", async () => {
  const [graphite, port, webPort] = [await startGraphite(), await freePort(), await freePort()];
  const migration = await migrated(`
[global_tags]
  dc = "$DC"
  host = "overridden by the agent"
[agent]
  interval = "100ms"
  hostname = "$HOSTNAME"
[[inputs.statsd]]
  service_address = "127.0.0.1:${port}"
  delete_gauges = false
  delete_counters = false
  delete_timings = false
  datadog_keep_container_tag = true
[[outputs.graphite]]
  servers = ["${graphite.endpoint}"]
  graphite_tag_support = true
[[outputs.prometheus_client]]
  listen = "127.0.0.1:${webPort}"
`);
  await startMigrated(migration, { env: { DC: "ams" } });
  const valuesOf = (name) => graphite.lines.filter(({ path }) => path.startsWith(`${name};`)).map(({ value }) => value);
  await sendUdp(port, "api.hits:2|c\npool.size:7|g\ndb:10|ms|c:9f3c");
  await waitFor(() => valuesOf("pool_size").length >= 3 && valuesOf("api_hits").length >= 3);
  await sendUdp(port, "api.hits:3|c\ndb:30|ms|c:9f3c");
  await waitFor(() => valuesOf("api_hits").includes(5) && valuesOf("db.sum").length === 2);
  expect([valuesOf("db.count"), valuesOf("db.sum")]).toEqual([
    [1, 2],
    [10, 40],
  ]);
  expect([new Set(valuesOf("pool_size")), new Set(valuesOf("api_hits"))]).toEqual([new Set([7]), new Set([2, 5])]);
  const scrape = async () => (await fetch(`http://127.0.0.1:${webPort}/metrics`)).text();
  await waitFor(async () =>
    (await scrape()).includes(`api_hits{dc="ams",host="${hostname()}",metric_type="counter"} 5`),
  );
  const sum = `db_sum{container="9f3c",dc="ams",host="${hostname()}",metric_type="timing"} 40`;
  await waitFor(async () => (await scrape()).includes(sum));
});

test("an output that has no exporter gets the metrics through Telegraf", async () => {
  const { config, outcomes, files } = await migrated(`
[[inputs.statsd]]
  max_tcp_connections = \${CONNECTIONS:-10}
  protocol = "tcp"
  percentiles = [90, 8590]
  templates = ["/ a/b measurement/field", "host.field"]
[[inputs.statsd]]
  service_address = ":8126"
  name_prefix = "second_"
  float_sets = true
[[outputs.influxdb]]
[[outputs.file]]
[[processors.rename]]
`);
  expect(config.receivers.statsd).toMatchObject({ transport: "tcp", max_connections: "${env:CONNECTIONS:-10}" });
  expect(config.service.pipelines).toMatchObject({
    metrics: { receivers: ["statsd"], exporters: ["otlp_grpc"] },
    "metrics/2": { receivers: ["statsd/2"], exporters: ["otlp_grpc"] },
  });
  const { inputs, processors } = parseToml(files["telegraf-statsd.conf"]);
  expect(Object.keys(config.exporters)).toEqual(["otlp_grpc"]);
  expect(inputs).toMatchObject({ opentelemetry: [{ service_address: config.exporters.otlp_grpc.endpoint }] });
  expect(processors).toMatchObject({ starlark: [{ source: expect.stringContaining('in ["set"]:') }] });
  expect(outcomes).toMatchObject({
    "inputs.statsd[0].percentiles": "changed",
    "inputs.statsd[0].templates[0]": "unsupported",
    "inputs.statsd[0].templates[1]": "unsupported",
    "outputs.influxdb[0]": "changed",
    "processors.rename": "changed",
  });
});

test("Telegraf does not put back the tags that the input removed", async () => {
  const { files } = await migrated('[[inputs.statsd]]\ntagexclude = ["host"]\ntaginclude = ["env", "h*"]\n');
  const [{ tagexclude, taginclude, tags }] = parseToml(files["telegraf-statsd.conf"]).inputs.opentelemetry;
  expect(tagexclude).toContain("host");
  expect(taginclude).toEqual(["env", "h*", ...Object.keys(tags)]);
});

test("a Prometheus endpoint that had a password is not opened to everyone", async () => {
  const { config, text } = await migrated(`
[[inputs.statsd]]
[[outputs.prometheus_client]]
  basic_password = "hunter2"
[[outputs.cloudwatch]]
  namespace = "Shop"
  high_resolution_metrics = true
  secret_key = "hunter2"
[[outputs.file]]
`);
  expect(config.exporters).toMatchObject({ prometheus: { endpoint: "localhost:9273" }, awsemf: { namespace: "Shop" } });
  expect(text).toContain('set(datapoint.attributes["aws.emf.storage_resolution"], "1")');
  expect(text).not.toContain("hunter2");
});

test("an empty text is the default, as it is to Telegraf", async () => {
  const { config } = await migrated('[[inputs.statsd]]\nprotocol = ""\n[[outputs.opentelemetry]]\ntls_ca = ""\n');
  expect(config.exporters).toEqual({ otlp_grpc: { endpoint: "localhost:4317", tls: { insecure: true } } });
});
