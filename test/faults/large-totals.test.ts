import { join } from "node:path";
import { expect, test } from "vitest";
import { readText, startWriteBackend } from "../prometheus/wire.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { extractMetrics, statisticsOf } from "../support/emf.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile, startOtlpGrpcBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

test("an integer total that passes 64 bits keeps its value in every exporter", async () => {
  const [path, scrape] = [join(tempDir(), "points"), `127.0.0.1:${await freePort()}`];
  const [graphite, written, otlp] = [await startGraphite(), await startWriteBackend(), await startOtlpGrpcBackend()];
  const exporters = {
    file: { path },
    otlp: { endpoint: otlp.endpoint, tls: { insecure: true } },
    prometheus: { endpoint: scrape, without_scope_info: true },
    prometheusremotewrite: { endpoint: written.url, disable_scope_info: true },
    carbon: { endpoint: graphite.endpoint },
    awsemf: { output_destination: "stdout", retain_initial_value_of_delta_metric: true },
  };
  const statsd = { aggregation_interval: "50ms" };
  const agent = await startAgent({ statsd, processors: { deltatocumulative: {} }, exporters });
  const totals = [9e18, 1.8e19, 2.7e19];
  for (const i of totals.keys()) {
    await agent.send("bytes:9e18|c");
    await waitFor(() => graphite.lines.length > i && otlp.points.length > i);
  }
  expect(readText(await (await fetch(`http://${scrape}/metrics`)).text())).toEqual({ bytes_total: 2.7e19 });
  expect(await agent.stop()).toBe(0);
  for (const points of [readOtlpFile(path), otlp.points, graphite.lines]) {
    expect(points.map(({ value }) => value)).toEqual(totals);
  }
  expect(written.values("bytes_total").at(-1)).toBe(2.7e19);
  const documents = agent.stdout.trim().split("\n");
  expect(statisticsOf(documents.flatMap((line) => extractMetrics(line).metrics)).sum).toBe(2.7e19);
});
