import { hostname } from "node:os";
import { expect, test } from "vitest";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { migrated, startMigrated } from "./support.ts";

test("mapper profiles, the namespace, tags and aggregates give the Datadog Agent's series", async () => {
  const [backend, port] = [await startOtlpHttpBackend(), await freePort()];
  const migration = await migrated(String.raw`
api_key: hunter2
dogstatsd_port: ${port}
tags: [team:web]
dogstatsd_tags: "url:a:b"
env: prod
statsd_metric_namespace: shop
statsd_metric_blocklist: [shop.noisy]
histogram_aggregates: [min, count]
histogram_percentiles: ["0.5"]
dogstatsd_mapper_profiles:
  - name: jobs
    prefix: job.
    mappings:
      - { match: 'job\.(?P<id>\d+)\.(.*)', match_type: regex, name: "job.by_id.$2", tags: { job.id: "${"$"}{id}" } }
      - { match: "job.*.run_*", name: "job.${"$"}{2}_runs", tags: { kind: $1 } }
  - name: all
    prefix: "*"
    mappings:
      - { match: "*.other", name: other, tags: { from: $1 } }
`);
  expect(migration.text).not.toContain("hunter2");
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: backend.endpoint };
  const agent = await startMigrated(migration, { env, sets: ["receivers.statsd.aggregation_interval=100h"] });
  await sendUdp(port, [
    "job.7.run_ok:1|c\njob.mail.run_ok:2.5|c|#env:qa\njob.other:1|c\ndb.other:1|c|#dd.internal.entity_id:7|c:ci-9f3c",
    "jvm.heap:5|g\njvm.heap:-2|g\nnoisy:1|ms\nwait:30|ms\nwait:10|ms\nwait:20|ms\nspread:4|d",
  ]);
  expect(await agent.stop()).toBe(0);

  const tags = { team: "web", url: "a:b", env: "prod" };
  const byName = Object.fromEntries(
    backend.points.map(({ name, type, value = type, attributes }) => [name, [value, attributes]]),
  );
  expect(byName).toEqual({
    "shop.job.by_id.run_ok": [1, { ...tags, "job.id": "7" }],
    "shop.job.ok_runs": [2.5, { ...tags, kind: "mail", env: "qa" }],
    // Only the first profile whose prefix a name has is tried.
    "shop.job.other": [1, tags],
    "shop.other": [1, { ...tags, from: "db" }],
    "jvm.heap": [-2, tags],
    "shop.wait.min": [10, tags],
    "shop.wait.50percentile": [20, tags],
    "shop.wait.count": [expect.any(Number), tags],
    "shop.spread": ["exponentialHistogram", tags],
  });
  expect(backend.points[0].resource).toEqual({ "host.name": hostname() });
});

test("repeated and dotted keys are read as the Agent reads them, and origin detection carries over", async () => {
  const { config, outcomes } = await migrated(`
tags:
- team:old
dogstatsd_origin_detection: true
dogstatsd_origin_detection_client: false
otlp_config:
  receiver.protocols: { http.endpoint: "0.0.0.0:5318" }
tags: [team:new]
`);
  expect(config.processors.attributes.actions).toEqual([{ key: "team", value: "new", action: "insert" }]);
  expect(config.exporters).toEqual({ otlp_http: { endpoint: "http://localhost:5318" } });
  expect(config.receivers.statsd.origin_detection).toBe(true);
  expect(outcomes).toMatchObject({
    dogstatsd_origin_detection: "changed",
    dogstatsd_origin_detection_client: "carried",
  });
});

test("ports, sockets and forwarding carry over, and the Agent's own OTLP port is used", async () => {
  const { config, outcomes } = await migrated(`
dogstatsd_non_local_traffic: yes
dogstatsd_socket: /var/run/datadog/dsd.socket
dogstatsd_stream_socket: /var/run/datadog/stream.socket
dogstatsd_queue_size: 2048
dogstatsd_pipe_name: dsd
statsd_forward_host: old
statsd_forward_port: 8125
hostname: web1
tags: [role:a, role:b, "zone:\${ZONE:-none}"]
logs_enabled: true
otlp_config: { receiver: { protocols: { grpc: { endpoint: "0.0.0.0:4317" } } } }
dogstatsd_mapper_profiles:
  - { name: a, prefix: a., mappings: [{ match: a.*_x, name: a.x }, { match: b.*, name: never }] }
`);
  const shared = { relay: [{ endpoint: "old:8125" }], mappings: [{ match: "a.*_x" }], idle: { counters: "zero" } };
  expect(Object.values(config.receivers)).toMatchObject([
    { endpoint: ":8125", series_ttl: "300s", ...shared },
    { endpoint: "/var/run/datadog/dsd.socket", transport: "unixgram", ...shared },
    { endpoint: "/var/run/datadog/stream.socket", transport: "unix", ...shared },
  ]);
  expect(config.processors.attributes.actions.map(({ value }) => value)).toEqual(["a,b", "${env:ZONE:-none}"]);
  expect(config.processors.resource.attributes).toMatchObject([{ key: "host.name", value: "web1" }]);
  expect(config.exporters).toEqual({ otlp_grpc: { endpoint: "localhost:4317", tls: { insecure: true } } });
  expect(outcomes).toMatchObject({
    tags: "changed",
    dogstatsd_queue_size: "changed",
    dogstatsd_pipe_name: "unsupported",
    "dogstatsd_mapper_profiles[0].mappings[1]": "unsupported",
    logs_enabled: "left",
  });
});
