import { expect, test } from "vitest";
import { spawnCommand } from "../support/agent.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { CLEAN, fileOf, readProjectFile, validate } from "./configs.ts";

/** The whole configs on a page, each with the heading above it. */
function examplesOf(page) {
  return readProjectFile(`docs/${page}.md`)
    .split(/^#+ /m)
    .flatMap((section) => {
      const config = /```yaml\n(receivers:[^`]*)```/.exec(section)?.[1];
      return config === undefined ? [] : [[section.split("\n")[0], config]];
    });
}

test.each(["migration", "cloudwatch", "graphite"].flatMap(examplesOf))("the example %j is valid", async (_, config) => {
  const MAPPING_FILE = fileOf('mappings:\n  - { match: "shop.*", name: shop, labels: { step: "$1" } }\n');
  expect(await validate(config, { HOSTNAME: "web1", MAPPING_FILE })).toEqual(CLEAN);
});

test("the CloudWatch agent's names and dimensions are kept", async () => {
  const [, config] = examplesOf("migration").find(([heading]) => heading.includes("CloudWatch agent"));
  const [cloudWatch, port] = [await startCloudWatch(), await freePort()];
  const overrides = [`--set=receivers.statsd.endpoint=127.0.0.1:${port}`, "--set=service.telemetry.metrics.level=none"];
  const env = { HOSTNAME: "web1", AWS_ENDPOINT_URL: cloudWatch.endpoint };
  const agent = spawnCommand(["--config", fileOf(config), ...overrides], { env });
  await agent.ready();
  await sendUdp(port, [
    "shop.cart.add.ok:2|c|@0.5|#env:prod,az:a",
    "pool.size,env=prod:7|g",
    "users:a|s\nusers:b|s\nusers:a|s",
    "db.read:10|ms|@0.25\ndb.read:30|ms",
    "body.size:512|h|#host:other",
  ]);
  expect(await agent.stop()).toBe(0);

  const host = "web1";
  const expected = [
    ["shop_cart_add_ok", { host, metric_type: "counter", env: "prod", az: "a" }, { sum: 4 }],
    ["pool_size", { host, metric_type: "gauge", env: "prod" }, { sum: 7 }],
    ["users", { host, metric_type: "set" }, { sum: 2 }],
    ["db_read", { host, metric_type: "timing" }, { count: 5, sum: 70, min: 10, max: 30 }],
    ["body_size", { host: "other", metric_type: "histogram" }, { count: 1, sum: 512 }],
  ];
  for (const [name, dimensions, values] of expected)
    expect(cloudWatch.statistics(name, dimensions)).toMatchObject(values);
  expect(cloudWatch.statistics("db_read").percentile(50)).toBeCloseTo(10, 0);
  expect(cloudWatch.metrics.map(({ namespace, unit }) => [namespace, unit])).toEqual(
    expected.map(() => ["CWAgent", undefined]),
  );
});
