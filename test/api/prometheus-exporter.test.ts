/** `startMetricProducer` under the SDK's own exporters. */
import { OTLPMetricExporter } from "@opentelemetry/exporter-metrics-otlp-grpc";
import { PrometheusExporter } from "@opentelemetry/exporter-prometheus";
import { MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { expect, onTestFinished, test } from "vitest";
import { startMetricProducer } from "../../dist/index.js";
import { readText } from "../prometheus/wire.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpGrpcBackend } from "../support/otlp.ts";
import { spawnProgram } from "../support/program.ts";

async function producing(options, config = {}) {
  const producer = await startMetricProducer({ ...options, config: { endpoint: "127.0.0.1:0", ...config } });
  onTestFinished(() => producer.shutdown());
  return { producer, send: (lines) => sendUdp(Number(new URL(producer.addresses()[0]).port), lines) };
}

/** Returns a function that sends lines and then scrapes. */
async function scraping(options, config = {}) {
  const [{ producer, send }, port] = [await producing(options, config), await freePort()];
  const plain = { withoutScopeInfo: true, withoutTargetInfo: true, preventServerStart: true };
  const exporter = new PrometheusExporter({ host: "127.0.0.1", port, metricProducers: [producer], ...plain });
  const provider = new MeterProvider({ readers: [exporter] });
  onTestFinished(() => provider.shutdown());
  await exporter.startServer();
  return async (...lines) => {
    await send(lines);
    const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    return { text, values: readText(text.replace(/^# UNIT.*\n/gm, "")) };
  };
}

test("with prometheus: true, counters are counters, gauges stay and timers have their samples", async () => {
  const scrape = await scraping({ prometheus: true }, { mappings: [{ match: "tasks", name: "tasks", as: "updown" }] });
  await scrape("hits:3|c\nworkers:4|g\nt:10|ms\nt:100|ms\nusers:a|s\ntasks:3|c");
  await scrape("hits:-9|c\ntasks:-2|c");
  const { text, values } = await scrape("hits:4|c\nt:1000|ms\ntasks:1|c");
  expect(text).toMatch(/^# TYPE hits_total counter$/m);
  expect(text).toMatch(/^# TYPE tasks gauge$/m);
  expect(values).toMatchObject({ hits_total: 7, workers: 4, tasks: 2, t_count: 3, t_sum: 1110 });
  expect([8, 16, 128, 1024, "+Inf"].map((le) => values[`t_bucket{le="${le}"}`])).toEqual([0, 1, 2, 3, 3]);
  expect(values.users).toBeUndefined();
});

test("without the option, a gauge stays too, and the keys that the warnings name do the rest", async () => {
  const histogram = { explicit_buckets: [{ matcher_pattern: ".*", buckets: [50] }] };
  const timer_histogram_mapping = [{ statsd_type: "timer", observer_type: "histogram", histogram }];
  const scrape = await scraping({}, { is_monotonic_counter: true, timer_histogram_mapping });
  await scrape("hits:3|c\nworkers:4|g\nt:10|ms");
  expect((await scrape()).values).toMatchObject({ hits_total: 3, workers: 4, 't_bucket{le="50"}': 1 });
});

test("without the option or an exporter, each fault is warned of once", async () => {
  const program = `
    import { createSocket } from "node:dgram";
    import { startMetricProducer } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url))};
    const timer_histogram_mapping = [{ statsd_type: "timer", observer_type: "histogram" }];
    const producer = await startMetricProducer({ config: { endpoint: "127.0.0.1:0", timer_histogram_mapping } });
    const [socket, { port }] = [createSocket("udp4").unref(), new URL(producer.addresses()[0])];
    for (const name of ["a", "b"]) {
      await new Promise((sent) => socket.send(name + ":1|c\\nt" + name + ":1|ms", port, "127.0.0.1", sent));
      await producer.collect();
    }
    await producer.shutdown();`;
  const running = spawnProgram(process.execPath, ["--input-type=module", "--eval", program]);
  expect(await running.exited).toBe(0);
  expect(running.stderr.split("\n").filter((line) => line.includes("prometheus: true"))).toEqual([
    expect.stringContaining("is_monotonic_counter: true"),
    expect.stringContaining("explicit_buckets"),
  ]);
});

test("a total beyond 64 bits reaches an OTLP backend as a double", async () => {
  const backend = await startOtlpGrpcBackend();
  const exporter = new OTLPMetricExporter({ url: `http://${backend.endpoint}` });
  const { producer, send } = await producing({ exporter });
  const reader = new PeriodicExportingMetricReader({ exporter, metricProducers: [producer] });
  const provider = new MeterProvider({ readers: [reader] });
  for (let i = 0; i < 2; i++) {
    await send(["bytes:9e18|c"]);
    await reader.forceFlush();
  }
  await provider.shutdown();
  expect(backend.points.map(({ value }) => value).slice(0, 2)).toEqual([9e18, 1.8e19]);
});
