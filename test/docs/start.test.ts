/** Runs the configs of docs/start.md with only their addresses changed. */
import { expect, test } from "vitest";
import { fileOf, readProjectFile } from "../deploy/configs.ts";
import { fencedBlocks } from "../mapping/support.ts";
import { spawnCommand } from "../support/agent.ts";
import { SCOPE } from "../support/batches.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";

const [RECEIVER, CLOUDWATCH, PROMETHEUS, OTLP] = fencedBlocks(readProjectFile("docs/start.md"), "yaml");

/** Starts the page's receiver with one of its endings, and sends three orders and two timings. */
async function run(ending, ...settings) {
  const port = await freePort();
  const sets = [
    `receivers.statsd.endpoint=127.0.0.1:${port}`,
    "extensions.inspect.endpoint=127.0.0.1:0",
    "service.telemetry.metrics.level=none",
    ...settings,
  ];
  const args = ["--config", fileOf(RECEIVER + ending), ...sets.map((set) => `--set=${set}`)];
  const agent = spawnCommand(args, { env: { API_KEY: "key-1" } });
  await agent.ready();
  await sendUdp(port, "shop.orders:1|c|#region:eu\nshop.orders:2|c|#region:eu\npay:10|ms\npay:30|ms");
  return agent;
}

test("CloudWatch", async () => {
  const cloudWatch = await startCloudWatch();
  const agent = await run(CLOUDWATCH, `exporters.awsemf.endpoint=${cloudWatch.endpoint}`);
  expect(await agent.stop()).toBe(0);
  expect(cloudWatch.statistics("shop.orders", { OTelLib: SCOPE.name, region: "eu" })).toMatchObject({ sum: 3 });
  expect(cloudWatch.statistics("pay", { OTelLib: SCOPE.name })).toMatchObject({ count: 2, sum: 40 });
  expect(cloudWatch.metrics.map(({ namespace }) => namespace)).toEqual(["Shop", "Shop"]);
});

test("Prometheus", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  await run(PROMETHEUS, `exporters.prometheus.endpoint=${address}`, "receivers.statsd.aggregation_interval=200ms");
  const scrape = async () => (await fetch(`http://${address}/metrics`)).text();
  await expect.poll(scrape, { timeout: 30_000 }).toMatch(/^shop_orders_total\{.*region="eu".*\} 3$/m);
  await expect.poll(scrape, { timeout: 30_000 }).toMatch(/^pay_sum\S* 40$/m);
});

test("an OTLP vendor", async () => {
  const backend = await startOtlpHttpBackend();
  const agent = await run(OTLP, `exporters.otlp_http.endpoint=${backend.endpoint}`);
  expect(await agent.stop()).toBe(0);
  expect(backend.requests[0].headers["api-key"]).toBe("key-1");
  expect(backend.points.toSorted((a, b) => a.name.localeCompare(b.name))).toMatchObject([
    { name: "pay", count: 2, sum: 40 },
    { name: "shop.orders", attributes: { region: "eu" }, value: 3, temporality: "delta" },
  ]);
});
