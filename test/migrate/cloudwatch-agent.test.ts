import { hostname } from "node:os";
import { expect, test } from "vitest";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { startHttpServer } from "../support/http.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { migrated, startMigrated } from "./support.ts";

async function throughMigrated({ statsd = {}, ...metrics }, lines, env = {}) {
  const [cloudWatch, port] = [await startCloudWatch(), await freePort()];
  const collected = { statsd: { service_address: `127.0.0.1:${port}`, ...statsd } };
  const migration = await migrated(JSON.stringify({ metrics: { ...metrics, metrics_collected: collected } }));
  const agent = await startMigrated(migration, {
    env: { HOSTNAME: "", AWS_ENDPOINT_URL: cloudWatch.endpoint, ...env },
  });
  await sendUdp(port, lines);
  expect(await agent.stop()).toBe(0);
  return cloudWatch;
}

test("the agent's namespace, names and dimensions are kept, with host from the OS", async () => {
  const cloudWatch = await throughMigrated({}, [
    "shop.cart.add.ok:2|c|@0.5|#env:prod,az:a",
    "pool.size,env=prod:7|g|#canary|c:ci-9f3c",
    "users:a|s\nusers:b|s\nusers:a|s",
    "db.read:10|ms|@0.25\ndb.read:30|ms",
    "body.size:512|h|#host:other",
  ]);
  const host = hostname();
  const expected = [
    ["shop_cart_add_ok", { host, metric_type: "counter", env: "prod", az: "a" }, { sum: 4 }],
    ["pool_size", { host, metric_type: "gauge", env: "prod", canary: "<empty>" }, { sum: 7 }],
    ["users", { host, metric_type: "set" }, { sum: 2 }],
    ["db_read", { host, metric_type: "timing" }, { count: 5, sum: 70, min: 10, max: 30 }],
    ["body_size", { host: "other", metric_type: "histogram" }, { count: 1, sum: 512 }],
  ];
  for (const [name, dimensions, values] of expected) {
    expect(cloudWatch.statistics(name, dimensions)).toMatchObject(values);
  }
  expect(cloudWatch.statistics("db_read").percentile(50)).toBeCloseTo(10, 0);
  expect(cloudWatch.metrics.map(({ namespace, unit }) => [namespace, unit])).toEqual(
    expected.map(() => ["CWAgent", undefined]),
  );
});

test("append_dimensions replace host, and aggregation_dimensions add sets", async () => {
  const answers = {
    "/latest/api/token": "token",
    "/latest/dynamic/instance-identity/document": JSON.stringify({
      instanceId: "i-1",
      imageId: "ami-2",
      instanceType: "t3.micro",
      region: "us-west-2",
    }),
    "/latest/meta-data/hostname": "ip-10-0-0-1",
    "/latest/meta-data/tags/instance": "Name\naws:autoscaling:groupName",
    "/latest/meta-data/tags/instance/aws:autoscaling:groupName": "web",
  };
  const metadata = await startHttpServer((response, { url }) => response.end(answers[decodeURIComponent(url)]));
  const instance = { InstanceId: "i-1", ImageId: "ami-2", InstanceType: "t3.micro", AutoScalingGroupName: "web" };
  const metrics = {
    namespace: "Shop",
    append_dimensions: Object.fromEntries(Object.keys(instance).map((key) => [key, `\${aws:${key}}`])),
    aggregation_dimensions: [["AutoScalingGroupName"], ["InstanceId", "absent"], []],
    statsd: { metric_separator: "-", metrics_aggregation_interval: 30, drop_original_metrics: ["b-c"] },
  };
  const env = { AWS_EC2_METADATA_DISABLED: "false", AWS_EC2_METADATA_SERVICE_ENDPOINT: metadata.url };
  const cloudWatch = await throughMigrated(metrics, ["a.b:3|c|#host:tagged\nb.c:4|g"], env);
  const expected = [
    ["a-b", 3, { ...instance, metric_type: "counter" }],
    ["a-b", 3, { AutoScalingGroupName: "web" }],
    ["a-b", 3, {}],
    ["b-c", 4, { AutoScalingGroupName: "web" }],
    ["b-c", 4, {}],
  ];
  const actual = cloudWatch.metrics.map(({ name, value, dimensions }) => [name, value, dimensions]);
  expect(actual).toEqual(expect.arrayContaining(expected));
  expect(cloudWatch.metrics).toMatchObject(expected.map(() => ({ namespace: "Shop", resolution: 1 })));
});

test("what is not StatsD is left with the agent, and what the agent ignores is reported", async () => {
  const { config, outcomes } = await migrated(
    JSON.stringify({
      agent: { region: "eu-west-1", omit_hostname: true, run_as_user: "cwagent", credentials: { role_arn: "general" } },
      metrics: {
        credentials: { role_arn: "arn:aws:iam::111122223333:role/metrics" },
        append_dimensions: { InstanceId: "$${aws:InstanceId}", Team: "web" },
        endpoint_override: "monitoring.example.com",
        metrics_collected: { mem: {}, statsd: { metrics_aggregation_interval: 0, "service.name": "shop" } },
      },
      logs: { logs_collected: {} },
    }),
  );
  expect(config.receivers.statsd).toMatchObject({ endpoint: ":8125", aggregation_interval: "10s" });
  expect(config.exporters.awsemf).toMatchObject({ region: "eu-west-1", role_arn: expect.stringMatching(/metrics$/) });
  expect(outcomes).toMatchObject({
    "metrics.append_dimensions.InstanceId": "carried",
    "metrics.append_dimensions.Team": "unsupported",
    "metrics.endpoint_override": "unsupported",
    "metrics.metrics_collected.statsd.service.name": "unsupported",
    "metrics.metrics_collected.mem": "left",
    "agent.run_as_user": "left",
    logs: "left",
  });
});
