import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DataPointType, Temporality } from "../../model/metrics.ts";
import { countUnflushed } from "../../receiver/worker/aggregate/metric-counts.ts";
import { restoreGauges, saveGauges } from "../../receiver/worker/aggregate/saved-gauges.ts";
import { readText, startWriteBackend } from "../prometheus/wire.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { extractMetrics } from "../support/emf.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { createIngest, ingestSettings, observer, show, shown } from "./harness.ts";

const rule = (keys) => ({ mappings: [{ match: "x", style: "otel", ...keys }] });
const aggregates = (keys) => observer("aggregates", { aggregates: keys });
const valuesOf = (points) => Object.fromEntries(points.map(({ name, value }) => [name, value]));

describe("aggregates", () => {
  const timings = (values) => values.map((value) => `t:${value}|ms`).join("\n");

  test("the defaults are the Datadog Agent's, and only the count is a counter", () => {
    const ingest = createIngest({ ...observer("aggregates"), timer_unit: "ms" });
    ingest.send(timings(Array.from({ length: 20 }, (_, i) => 20 - i)));
    expect(countUnflushed(ingest.ingest.aggregator)).toBe(5);
    const points = ingest.flush();
    expect(points.map(show)).toEqual(["t.max 20", "t.median 10", "t.avg 10.5", "t.count 20", "t.95percentile 19"]);
    const shapes = points.map(({ metric }) => [metric.dataPointType, metric.descriptor.unit]);
    const level = [DataPointType.GAUGE, "ms"];
    expect(shapes).toEqual([level, level, level, [DataPointType.SUM, ""], level]);
    expect(points[3].metric).toMatchObject({ isMonotonic: true, aggregationTemporality: Temporality.DELTA });
  });

  test("sample rates weigh in every statistic, and each interval starts afresh", () => {
    const statistics = ["min", "max", "median", "avg", "count", "sum", "hmean", "stddev"];
    const ingest = createIngest(aggregates({ statistics, percentiles: [99.9], count_as: "rate" }));
    for (let interval = 0; interval < 2; interval++) {
      // These stand for 1, 1, 4, 4, 4 and 4.
      expect(valuesOf(ingest.send("t:1|ms|@0.5", "t:4|ms|@0.25").flush())).toEqual({
        "t.min": 1,
        "t.max": 4,
        "t.median": 4,
        "t.avg": 3,
        "t.count": 6 / 60,
        "t.sum": 18,
        "t.hmean": 2,
        "t.stddev": Math.SQRT2,
        "t.99_9percentile": 4,
      });
    }
  });

  test("a zero makes the harmonic mean 0, and samples that cancel out leave it undefined", () => {
    const config = aggregates({ statistics: ["hmean", "count"], percentiles: [] });
    expect(shown([timings([0, 5])], config)).toEqual(["t.count 2", "t.hmean 0"]);
    expect(shown([timings([-5, 5])], config)).toEqual(["t.count 2"]);
  });

  test("percentiles have the Datadog Agent's ranks, and the deviation survives a large mean", () => {
    const percentiles = [7, 28, 55, 95, 100];
    const ingest = createIngest(aggregates({ statistics: ["median", "stddev"], percentiles }));
    const property = fc.property(fc.array(fc.nat(1000), { minLength: 1, maxLength: 100, size: "max" }), (offsets) => {
      const sorted = offsets.map((offset) => 1e9 + offset).sort((a, b) => a - b);
      const values = valuesOf(ingest.send(timings(offsets.map((offset) => 1e9 + offset))).flush());
      const n = sorted.length;
      expect(values["t.median"]).toBe(sorted[Math.floor((n - 1) / 2)]);
      for (const p of percentiles) expect(values[`t.${p}percentile`]).toBe(sorted[Math.floor((p * n - 1) / 100)]);
      const mean = offsets.reduce((a, b) => a + b) / n;
      expect(values["t.stddev"]).toBeCloseTo(Math.sqrt(offsets.reduce((sum, x) => sum + (x - mean) ** 2, 0) / n), 3);
    });
    fc.assert(property, { seed: 11, numRuns: 60, examples: [[Array.from({ length: 100 }, (_, i) => i)]] });
  });

  test("a reload in mid-interval that adds a percentile loses no sample", () => {
    const ingest = createIngest(aggregates({ statistics: ["count"], percentiles: [] })).send("t:1|ms");
    ingest.ingest.configure(ingestSettings(aggregates({ statistics: ["count"], percentiles: [50] })));
    expect(ingest.send("t:2|ms").flush().map(show).sort()).toEqual(["t.50percentile 2", "t.count 1", "t.count 1"]);
  });
});

test.each([
  ["last", 5, 7],
  ["min", 3, 6],
  ["max", 10, 7],
  ["mean", 6, 6.5],
])("gauge_value: %s gives %d, then the last value while idle, then %d", (gauge_value, first, second) => {
  const ingest = createIngest({ ...rule({ gauge_value }), idle: { gauges: "repeat" } });
  const intervals = [["x:10|g", "x:3|g", "x:6|g", "x:-1|g"], [], ["x:+1|g", "x:+1|g"]];
  expect(intervals.map((lines) => ingest.send(...lines).flush()[0].value)).toEqual([first, 5, second]);
});

describe("as: updown", () => {
  test("the total may fall, takes sample rates, outlives series_ttl's default and a restart", () => {
    const config = { ...rule({ as: "updown" }), is_monotonic_counter: true };
    const [before, after] = [createIngest(config), createIngest(config)];
    const [first] = before.send("x:3|c|@0.5").flush();
    before.flush(3_600_000);
    const [second] = before.send("x:-2|c").flush();
    expect([first.value, second.value, second.startTime]).toEqual([6, 4, first.startTime]);
    restoreGauges(after.ingest.aggregator, saveGauges(before.ingest.aggregator));
    expect(after.send("x:-5|c").flush().map(show)).toEqual(["x -1"]);
  });

  test.each([{}, { deltatocumulative: {} }])("+3, -2, +1 end as 2 in every exporter, after %j", async (processors) => {
    const [path, scrape] = [join(tempDir(), "points"), `127.0.0.1:${await freePort()}`];
    const [graphite, backend] = [await startGraphite(), await startWriteBackend()];
    const exporters = {
      file: { path },
      prometheus: { endpoint: scrape, without_scope_info: true },
      prometheusremotewrite: { endpoint: backend.url, disable_scope_info: true },
      carbon: { endpoint: graphite.endpoint },
      "carbon/etsy": { endpoint: graphite.endpoint, layout: "etsy" },
      awsemf: { output_destination: "stdout" },
    };
    const statsd = { ...rule({ as: "updown" }), aggregation_interval: "50ms" };
    const agent = await startAgent({ statsd, processors, exporters });
    for (const [i, change] of [3, -2, 1].entries()) {
      await agent.send(`x:${change}|c`);
      await waitFor(() => readOtlpFile(path).length > i && graphite.lines.length === 3 * (i + 1));
    }
    const text = await (await fetch(`http://${scrape}/metrics`)).text();
    expect([text.includes("# TYPE x gauge"), readText(text)]).toEqual([true, { x: 2 }]);
    expect(await agent.stop()).toBe(0);
    const sum = { type: "sum", temporality: "cumulative", monotonic: false };
    expect(readOtlpFile(path)).toMatchObject([3, 1, 2].map((value) => ({ ...sum, value })));
    expect(backend.values("x")).toEqual([3, 1, 2]);
    expect(graphite.values()).toMatchObject({ x: 2, "stats.gauges.x": 2 });
    const documents = agent.stdout.trim().split("\n");
    expect(documents.map((line) => extractMetrics(line).metrics[0].value)).toEqual([3, 1, 2]);
  });
});
