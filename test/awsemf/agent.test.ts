import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { connectTo, write } from "../receiver/running.ts";
import { runCommand, spawnCommand, startAgent, tempDir } from "../support/agent.ts";
import { AWS_EXAMPLE } from "../support/aws-example.ts";
import { SCOPE } from "../support/batches.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { extractMetrics, statisticsOf } from "../support/emf.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { PLAIN } from "./convert.ts";

function exampleFile() {
  const file = join(tempDir(), "config.yaml");
  writeFileSync(file, AWS_EXAMPLE);
  return file;
}

test("validating calls neither CloudWatch nor STS", async () => {
  const cloudWatch = await startCloudWatch();
  const env = { AWS_ENDPOINT_URL: cloudWatch.endpoint };
  const role = "--set=exporters.awsemf.role_arn=arn:aws:iam::123456789012:role/metrics";
  expect(await runCommand(["validate", "--config", exampleFile(), role], { env })).toMatchObject({ code: 0 });
  expect(cloudWatch.calls).toEqual([]);
});

test("AWS's example delivers its open interval at SIGTERM, with only its endpoints changed", async () => {
  const [cloudWatch, port] = [await startCloudWatch(), await freePort()];
  const agent = spawnCommand([
    `--config=${exampleFile()}`,
    `--set=receivers.statsd.endpoint=127.0.0.1:${port}`,
    `--set=exporters.awsemf.endpoint=${cloudWatch.endpoint}`,
    "--set=service.telemetry.metrics.level=none",
  ]);
  await agent.ready();
  const timings = Array.from({ length: 250 }, (_, i) => `latency:${i + 1}|ms|#k:v`).join("\n");
  await sendUdp(port, ["hits:3000|c|#k:v\nhits:20|c|@0.25|#k:v", "depth:500|g|#k:v\ndepth:+2|g|#k:v", timings]);
  expect(await agent.stop()).toBe(0);

  const dimensions = { OTelLib: SCOPE.name, k: "v" };
  expect(cloudWatch.validationErrors).toEqual([]);
  expect(cloudWatch.statistics("hits", dimensions)).toMatchObject({ count: 1, sum: 3080 });
  expect(cloudWatch.statistics("depth", { OTelLib: SCOPE.name })).toMatchObject({ count: 1, sum: 502 });
  expect(cloudWatch.statistics("latency", dimensions)).toMatchObject({ count: 250, sum: 31_375, min: 1, max: 250 });
  expect(cloudWatch.metrics[0].namespace).toBe("ECS/AWSOTel/Application");
  expect([...cloudWatch.groups.keys()]).toEqual(["/aws/ecs/application/metrics"]);
  expect(agent.stderr).not.toContain("Warning");
});

test("metrics with the same tags share a document, even in a flush of several batches", async () => {
  const agent = await startAgent({
    statsd: { aggregation_interval: "1h", transport: "tcp" },
    processors: { memory_limiter: { check_interval: "1s", limit_mib: 4000 } },
    exporters: { awsemf: { ...PLAIN, output_destination: "STDOUT" } },
  });
  // 64 names for each of 64 hosts are two batches of 2,048 points, which in this order each hold every host.
  const socket = await connectTo({ host: "127.0.0.1", port: agent.port });
  await write(socket, Array.from({ length: 4096 }, (_, i) => `m${i >> 6}:1|c|#host:${i % 64}\n`).join(""));
  await waitFor(async () => (await agent.ownMetric("otel_statsd_series")) === 4096);
  expect(await agent.stop()).toBe(0);
  const documents = agent.stdout.trimEnd().split("\n");
  expect(documents.map((line) => JSON.parse(line)._aws.CloudWatchMetrics[0].Metrics.length)).toEqual(
    new Array(64).fill(64),
  );
});

test("stdout gets one document a line and nothing else, with working percentiles", async () => {
  const agent = await startAgent({
    statsd: { timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }] },
    exporters: { awsemf: { ...PLAIN, output_destination: "STDOUT" } },
  });
  await agent.send(Array.from({ length: 1000 }, (_, i) => `t:${i + 1}|ms`).join("\n"));
  expect(await agent.stop()).toBe(0);
  const results = agent.stdout.trimEnd().split("\n").map(extractMetrics);
  expect(results.flatMap(({ errors }) => errors)).toEqual([]);
  const statistics = statisticsOf(results.flatMap(({ metrics }) => metrics));
  expect(statistics).toMatchObject({ count: 1000, sum: 500_500, min: 1, max: 1000 });
  expect(Math.abs(statistics.percentile(99) / 990 - 1)).toBeLessThan(0.03);
});

test("a closed stdout is counted, and the agent lives on", async () => {
  const agent = await startAgent({ exporters: { awsemf: { output_destination: "stdout" } } });
  agent.child.stdout.destroy();
  await agent.send("hits:1|c");
  await waitFor(async () => (await agent.ownMetric("otelcol_exporter_send_failed_metric_points")) === 1);
  expect(await agent.stop()).toBe(0);
});

test("throttling over several intervals loses nothing", async () => {
  const cloudWatch = await startCloudWatch({ fault: () => ({ type: "ThrottlingException" }) });
  const retry_on_failure = { initial_interval: "50ms", max_interval: "100ms" };
  const awsemf = { ...PLAIN, endpoint: cloudWatch.endpoint, max_retries: 0, retry_on_failure };
  const agent = await startAgent({ exporters: { awsemf } });
  for (const interval of [1, 2, 3]) {
    await agent.send(`hits:${10 ** interval}|c`);
    await waitFor(async () => (await agent.ownMetric("otelcol_exporter_queue_size")) === interval);
  }
  cloudWatch.fault = () => undefined;
  await waitFor(async () => (await agent.ownMetric("otelcol_exporter_sent_metric_points")) === 3);
  expect(cloudWatch.statistics("hits", {})).toMatchObject({ count: 3, sum: 1110 });
});
