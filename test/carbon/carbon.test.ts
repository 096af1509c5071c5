import { once } from "node:events";
import { connect } from "node:net";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { factory } from "../../exporters/carbon/factory.ts";
import { Temporality } from "../../model/metrics.ts";
import { startAgent } from "../support/agent.ts";
import * as build from "../support/batches.ts";
import { startComponent } from "../support/context.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";

const { batchOf, counter, gauge, point } = build;
const SENT = "otelcol_exporter_sent_metric_points";
const QUICK = { retry_on_failure: { initial_interval: "5ms", max_interval: "20ms" } };

async function deliver(config, ...batches) {
  const graphite = await startGraphite();
  const exporter = await startComponent(factory, { endpoint: graphite.endpoint, ...config });
  for (const batch of batches) await exporter.component.consume(batch);
  await exporter.stop(30_000);
  expect(graphite.invalid).toEqual([]);
  return { ...exporter, lines: graphite.lines, values: graphite.values() };
}

describe("the Collector's layout", () => {
  test("numbers have their name, tags and time", async () => {
    const metrics = [counter("a.hits", [point(3, { env: "prod" }, 1700)]), gauge("g", [point(-0.5, {}, 1800)])];
    expect((await deliver({}, batchOf(metrics, { host: "h" }))).lines).toEqual([
      { path: "a.hits;env=prod", value: 3, seconds: 1700 },
      { path: "g", value: -0.5, seconds: 1800 },
    ]);
  });

  test("resource attributes become tags on request", async () => {
    const config = { resource_to_telemetry_conversion: { enabled: true } };
    expect((await deliver(config, batchOf([gauge("g", [point(1)])], { host: "h" }))).values).toEqual({ "g;host=h": 1 });
  });

  test("distributions have a count, a sum, and buckets or quantiles", async () => {
    const buckets = { boundaries: [0.00001, 2.5, 1e6], counts: [0, 1, 2, 3] };
    const { values } = await deliver(
      {},
      batchOf([
        build.histogram("h", [point({ count: 6, sum: 9, buckets })]),
        build.summary("s", [point({ count: 2, sum: 7, quantiles: [{ quantile: 0.95, value: 4 }] }, { quantile: "x" })]),
      ]),
    );
    expect(values).toEqual({
      h: 9,
      "h.count": 6,
      "h.bucket;upper_bound=1e-05": 0,
      "h.bucket;upper_bound=2.5": 1,
      "h.bucket;upper_bound=1e+06": 2,
      "h.bucket;upper_bound=inf": 3,
      "s;quantile_1=x": 7,
      "s.count;quantile_1=x": 2,
      "s.quantile;quantile=95;quantile_1=x": 4,
    });
  });

  test("an exponential histogram gives quantiles", async () => {
    const value = build.exponentialValue(
      Array.from({ length: 1000 }, (_, i) => i + 1),
      5,
    );
    const { values } = await deliver({}, batchOf([build.exponentialHistogram("e", [point(value)])]));
    expect(values).toMatchObject({
      e: 500_500,
      "e.count": 1000,
      "e.quantile;quantile=0": 1,
      "e.quantile;quantile=100": 1000,
    });
    for (const percent of [50, 90, 95, 99]) {
      expect(Math.abs(values[`e.quantile;quantile=${percent}`] / (percent * 10) - 1)).toBeLessThan(0.011);
    }
  });

  test("text cannot break a line, and a bad point costs only itself", async () => {
    const points = [point(1, { "a;b=": "~x y", bare: "" }), point(Number.NaN), point(2, { k: "é".repeat(9000) })];
    const { values, dropped } = await deliver({}, batchOf([gauge("a 1 1\nb;c", points)]));
    expect(values).toEqual({ "a_1_1_b_c;a_b_=_x_y;bare=<empty>": 1 });
    expect([dropped("invalid_value"), dropped("too_large")]).toEqual([1, 1]);
  });
});

describe("Etsy's layouts", () => {
  const timer = (values, name = "t") =>
    build.samples(
      name,
      values.map((value) => point(value)),
    );
  const everyType = batchOf([
    counter("hits", [point(30, { env: "prod" })]),
    gauge("depth", [point(4)]),
    gauge("users", [point(2)], { statsd: { type: "set" } }),
  ]);

  test("legacy names", async () => {
    expect((await deliver({ layout: "etsy_legacy" }, everyType)).values).toEqual({
      "stats.hits;env=prod": 3,
      "stats_counts.hits;env=prod": 30,
      "stats.gauges.depth": 4,
      "stats.sets.users.count": 2,
      "statsd.numStats": 3,
    });
  });

  test("prefixes, suffix and flush_counts", async () => {
    const etsy = {
      global_prefix: "app",
      prefix_gauge: "",
      prefix_stats: "own",
      global_suffix: "web1",
      flush_counts: false,
    };
    expect((await deliver({ layout: "etsy", etsy }, everyType)).values).toEqual({
      "app.counters.hits.rate.web1;env=prod": 3,
      "app.depth.web1": 4,
      "app.sets.users.count.web1": 2,
      "app.own.numStats.web1": 3,
    });
  });

  test("timer statistics cover all the batches of an interval, and only that interval", async () => {
    const etsy = {
      percent_threshold: [90, -10, 1],
      histogram: [{ metric: "x", bins: [1] }, { bins: [50, 100.5, "inf"] }],
    };
    const { values, metric } = await deliver(
      { layout: "etsy", etsy },
      batchOf([timer([5000])]),
      { ...batchOf([timer([1000, 90, 80, 70])]), partial: true },
      { ...batchOf([timer([10, 20, 30, 40, 50, 60])]), partial: true },
      { resourceMetrics: [] },
    );
    const expected = {
      ...{ count: 10, count_ps: 1, lower: 10, upper: 1000, sum: 1450, sum_squares: 1_028_500, mean: 145, median: 55 },
      ...{ std: 286.0506948077561, count_90: 9, upper_90: 90, sum_90: 450, sum_squares_90: 28_500, mean_90: 50 },
      ...{ count_top10: 1, lower_top10: 1000, sum_top10: 1000, sum_squares_top10: 1e6, mean_top10: 1000 },
      ...{ "histogram.bin_50": 4, "histogram.bin_100_5": 5, "histogram.bin_inf": 1 },
      // One percent of ten samples is none, so this stays from the interval with one sample.
      upper_1: 5000,
    };
    for (const [name, value] of Object.entries(expected)) expect(values[`stats.timers.t.${name}`], name).toBe(value);
    expect(metric(SENT)).toBe(11);
  });

  test("a sample rate raises only the counts, and shutdown ends an open interval", async () => {
    const batch = { ...batchOf([build.samples("t", [{ ...point(8), weight: 4 }, point(2)])]), partial: true };
    const { values } = await deliver({ layout: "etsy" }, batch);
    expect(values).toMatchObject({ "stats.timers.t.count": 5, "stats.timers.t.sum": 10, "stats.timers.t.mean": 5 });
  });

  test("samples beyond max_samples are counted as dropped, and still in count", async () => {
    const config = { layout: "etsy", etsy: { max_samples: 2 } };
    const { values, dropped, metric } = await deliver(config, batchOf([timer([1, 2, 3, 4]), timer([7], "u")]));
    expect(values).toMatchObject({ "stats.timers.t.count": 4, "stats.timers.t.upper": 2, "stats.timers.u.upper": 7 });
    expect([dropped("sample_limit"), metric(SENT)]).toEqual([2, 3]);
  });

  test("names that are equal once sanitised are one series", async () => {
    const batch = batchOf(["a  b/c!", "a_b-c"].map((name) => counter(name, [point(10)])));
    expect((await deliver({ layout: "etsy" }, batch)).values["stats.counters.a_b-c.count"]).toBe(20);
  });

  test("an aggregated timer gives what it can, with a warning, and a cumulative sum is a gauge", async () => {
    const total = { ...counter("c", [point(9)]), aggregationTemporality: Temporality.CUMULATIVE };
    const batch = batchOf([build.exponentialHistogram("t", [point(build.exponentialValue([1, 5], 3))]), total]);
    const { values, logs } = await deliver({ layout: "etsy" }, batch);
    expect(values).toMatchObject({ "stats.timers.t.mean": 3, "stats.timers.t.upper": 5, "stats.gauges.c": 9 });
    expect(logs).toMatchObject([{ message: expect.stringContaining("observer_type: gauge") }]);
  });

  test("a preview shows lines and leaves the open interval alone", async () => {
    const graphite = await startGraphite();
    const { component, stop } = await startComponent(factory, { endpoint: graphite.endpoint, layout: "etsy_legacy" });
    await component.consume({ ...batchOf([counter("c", [point(10)])]), partial: true });
    expect((await component.preview(batchOf([counter("c", [point(50)])])))[1]).toMatch(/^stats_counts\.c 50 \d+$/);
    await stop();
    expect(graphite.values()["stats_counts.c"]).toBe(10);
  });

  test.each([
    [{ etsy: { percent_threshold: [95] } }, "etsy.percent_threshold"],
    [{ layout: "etsy_legacy", etsy: { global_prefix: "app" } }, "etsy.global_prefix"],
    [{ layout: "etsy", etsy: { global_suffix: "a b" } }, "etsy.global_suffix"],
    [{ layout: "etsy", etsy: { percent_threshold: [0] } }, "etsy.percent_threshold.0"],
    [{ layout: "etsy", etsy: { histogram: [{ bins: ["inf", 1] }] } }, "etsy.histogram.0.bins"],
  ])("%j is an error at %s", (config, path) => {
    expect(factory.schema.safeParse(config).error.issues.map((issue) => issue.path.join("."))).toEqual([path]);
  });
});

test.each(["collector", "etsy"])(
  "with layout %s, any text gives valid lines and every point is sent",
  async (layout) => {
    const text = fc.oneof(
      fc.string({ unit: "binary", maxLength: 4 }),
      fc.string({ unit: fc.constantFrom(..."a;=~!^ \n") }),
    );
    const metrics = fc
      .sample(fc.tuple(text, fc.array(fc.tuple(text, text), { maxLength: 4 })), 500)
      .map(([name, tags]) => counter(name, [point(1, Object.fromEntries(tags))]));
    expect((await deliver({ layout }, batchOf(metrics))).metric(SENT)).toBe(500);
  },
);

describe("delivery", () => {
  test.each(["reset", "hang"])("a connection that meets a %s is retried", async (fault) => {
    const faults = [fault];
    const graphite = await startGraphite({ fault: () => faults.shift() });
    const { component, metric } = await startComponent(factory, {
      endpoint: graphite.endpoint,
      timeout: "500ms",
      ...QUICK,
    });
    await component.consume(batchOf([gauge("g", [point(1)])]));
    await waitFor(() => metric(SENT) === 1);
    expect(graphite.values()).toEqual({ g: 1 });
  });

  test("a flush of several requests waits for Graphite, and arrives in order", async () => {
    const port = await freePort();
    const { component, metric } = await startComponent(factory, { endpoint: `127.0.0.1:${port}`, ...QUICK });
    const values = Array.from({ length: 3000 }, (_, i) => i);
    await component.consume(
      batchOf([
        gauge(
          "g".repeat(400),
          values.map((value) => point(value)),
        ),
      ]),
    );
    await waitFor(() => metric("otel_statsd_exporter_retries") > 0);
    expect(component.queue().size).toBe(3);
    const graphite = await startGraphite({ port });
    await waitFor(() => metric(SENT) === 3000);
    expect(graphite.lines.map(({ value }) => value)).toEqual(values);
  });

  test("the command divides by the configured interval", async () => {
    const graphite = await startGraphite();
    const carbon = { endpoint: graphite.endpoint, layout: "etsy" };
    const agent = await startAgent({ statsd: { aggregation_interval: "100s" }, exporters: { carbon } });
    await agent.send("hits:50|c\nt:7|ms|@0.1\nusers:a|s\nusers:b|s");
    expect(await agent.stop()).toBe(0);
    expect(graphite.values()).toMatchObject({
      "stats.counters.hits.rate": 0.5,
      "stats.timers.t.count_ps": 0.1,
      "stats.sets.users.count": 2,
    });
  });

  test("samples that the receiver hands on early still make one set of statistics", async () => {
    const graphite = await startGraphite();
    const carbon = { endpoint: graphite.endpoint, layout: "etsy" };
    const agent = await startAgent({ statsd: { transport: "tcp", aggregation_interval: "1h" }, exporters: { carbon } });
    const lines = Array.from({ length: 200_000 }, (_, i) => `t:${i + 1}|ms\n`);
    await once(connect(agent.port, "127.0.0.1").resume().end(lines.join("")), "close");
    expect(await agent.stop()).toBe(0);
    expect(graphite.values()).toMatchObject({
      "stats.timers.t.count": 200_000,
      "stats.timers.t.median": 100_000.5,
      "stats.timers.t.upper_90": 180_000,
    });
  });
});
