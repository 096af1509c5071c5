import { AggregationTemporality, MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { expect, onTestFinished, test } from "vitest";
import { ProducerStore } from "../../api/producer-store.ts";
// The built package: the receiver's worker thread runs JavaScript.
import { startMetricProducer, startReceiver } from "../../dist/index.js";
import { batchOf, counter, gauge, point } from "../support/batches.ts";
import { sendUdp } from "../support/net.ts";

const { DELTA, CUMULATIVE } = AggregationTemporality;

class Reader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

/** Returns a function that sends lines and then gives what a reader collects, by metric name. */
async function producing(temporality, config = {}) {
  const producer = await startMetricProducer({
    config: { endpoint: "127.0.0.1:0", ...config },
    exporter: { selectAggregationTemporality: () => temporality },
  });
  onTestFinished(() => producer.shutdown());
  const reader = new Reader({ metricProducers: [producer] });
  new MeterProvider({ readers: [reader] });
  return async (...lines) => {
    await sendUdp(Number(new URL(producer.addresses()[0]).port), lines);
    const metrics = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    return Object.fromEntries(metrics.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints]));
  };
}

const timersAs = (observer_type, more = {}) => ({
  timer_histogram_mapping: [{ statsd_type: "timer", observer_type, ...more }],
});

test("cumulative totals keep their start and are repeated while idle; a gauge is not", async () => {
  const collect = await producing(CUMULATIVE, timersAs("histogram"));
  const first = await collect("n:3|c", "t:10|ms", "g:1|g");
  expect(first.g).toMatchObject([{ value: 1 }]);
  await collect("n:4|c", "t:1000|ms");
  const idle = await collect();
  expect(idle).toEqual({
    n: [expect.objectContaining({ value: 7, startTime: first.n[0].startTime })],
    t: [expect.objectContaining({ value: expect.objectContaining({ count: 2, sum: 1010, min: 10, max: 1000 }) })],
  });
  expect(Array.isArray(first.t[0].value.positive.bucketCounts)).toBe(true);
});

test("deltas cover the time since the last collection", async () => {
  const collect = await producing(DELTA);
  expect((await collect("n:3|c")).n).toMatchObject([{ value: 3 }]);
  expect(await collect("n:4|c", "t:1|ms\nt:2|ms")).toMatchObject({
    n: [{ value: 4 }],
    t: [{ value: 1 }, { value: 2 }],
  });
  expect(await collect()).toEqual({});
});

test("a summary becomes a count, a sum and a gauge by quantile, and a sender becomes an attribute", async () => {
  const config = { ...timersAs("summary", { summary: { percentiles: [0, 100] } }), enable_ip_only_aggregation: true };
  const collect = await producing(CUMULATIVE, config);
  await collect("t:100|ms");
  expect(await collect("t:10|ms\nt:30|ms")).toMatchObject({
    "t.count": [{ value: 3, attributes: { "client.address": "127.0.0.1" } }],
    "t.sum": [{ value: 140 }],
    t: [
      { attributes: { quantile: "0" }, value: 10 },
      { attributes: { quantile: "1" }, value: 30 },
    ],
  });
});

const valuesOf = ({ scopeMetrics }) =>
  scopeMetrics.flatMap((s) => s.metrics).flatMap((m) => m.dataPoints.map((p) => p.value));

test("flushes between two collections add up", () => {
  const store = new ProducerStore({ temporalityOf: () => DELTA, staleAfterMs: 0, maxPoints: 9 });
  store.add(batchOf([counter("n", [point(1, {}, 110)])]), 0);
  store.add(batchOf([counter("n", [point(2, {}, 120)])]), 0);
  expect(store.collect(0).scopeMetrics[0].metrics[0].dataPoints).toEqual([
    { startTime: [100, 0], endTime: [120, 0], attributes: {}, value: 3 },
  ]);
});

test("a full store counts what it refuses, and a stale series makes room only after it was collected", () => {
  const store = new ProducerStore({ temporalityOf: () => CUMULATIVE, staleAfterMs: 100, maxPoints: 1 });
  store.add(batchOf([counter("n", [point(1), point(2), point(4, { k: "v" })]), gauge("g", [point(8)])]), 0);
  const full = store.collect(500);
  expect([valuesOf(full), full.dropped]).toEqual([[3], 2]);
  expect(store.collect(501)).toEqual({ scopeMetrics: [], dropped: 0 });
  store.add(batchOf([counter("n", [point(16)])]), 600);
  expect([699, 699, 700].map((ms) => valuesOf(store.collect(ms)))).toEqual([[16], [16], []]);
});

test("the embedded receiver rejects a bad config with its key", async () => {
  await expect(startReceiver({ config: { endpont: ":1" }, consume() {} })).rejects.toThrow(/endpont.*endpoint/);
});
