import { once } from "node:events";
import { Agent, get } from "node:http";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { factory } from "../../exporters/prometheus/scrape/factory.ts";
import { countPoints, Temporality } from "../../model/metrics.ts";
import {
  batchOf,
  counter,
  exponentialHistogram,
  exponentialValue,
  gauge,
  histogram,
  point,
  SCOPE,
  samples,
  summary,
} from "../support/batches.ts";
import { recordingContext } from "../support/context.ts";
import { waitFor } from "../support/wait.ts";
import { OPEN_METRICS, PROTOBUF, readText, startScraped } from "./wire.ts";

const NOW = Math.floor(Date.now() / 1000);
const SENT = "otelcol_exporter_sent_metric_points";
const buckets = (boundaries, counts, sum) => ({
  count: counts.reduce((a, b) => a + b),
  sum,
  buckets: { boundaries, counts },
});
const quantiles = (count, sum, pairs) => ({
  count,
  sum,
  quantiles: pairs.map(([quantile, value]) => ({ quantile, value })),
});
const cumulative = (metric) => ({ ...metric, aggregationTemporality: Temporality.CUMULATIVE });
const since = (start, value, end, attributes = {}) => ({ ...point(value, attributes, end), startTime: [start, 0] });

describe("totals", () => {
  test("deltas accumulate across idle intervals, and a gauge keeps its latest value", async () => {
    const prom = await startScraped();
    for (const end of [NOW - 100, NOW]) {
      prom.flush(
        counter("hits", [point(3, { k: "v" }, end)]),
        gauge("level", [point(end === NOW ? 400 : 500, {}, end)]),
        histogram("size", [point(buckets([1, 10], [1, 200, 3], 50), {}, end)]),
        summary("wait", [
          point(
            quantiles(2, 9, [
              [0.9, end - NOW + 8],
              [0.5, 4],
              [0.5, 4],
            ]),
            {},
            end,
          ),
        ]),
      );
      prom.flush();
    }
    prom.flush(gauge("level", [point(1, {}, NOW - 50)]));
    expect(await prom.values()).toEqual({
      'hits_total{k="v"}': 6,
      level: 400,
      'size_bucket{le="1"}': 2,
      'size_bucket{le="10"}': 402,
      'size_bucket{le="+Inf"}': 408,
      size_sum: 100,
      size_count: 408,
      'wait{quantile="0.5"}': 4,
      'wait{quantile="0.9"}': 8,
      wait_sum: 18,
      wait_count: 4,
    });
    expect([prom.metric(SENT), prom.dropped("out_of_order")]).toEqual([8, 1]);
  });

  test("a gauge dated in the future does not block later values", async () => {
    const prom = await startScraped();
    prom.flush(gauge("level", [point(1, {}, NOW + 1e6)]));
    prom.flush(gauge("level", [point(2, {}, Math.ceil(Date.now() / 1000))]));
    expect(await prom.values()).toEqual({ level: 2 });
  });

  test("a counter never falls: a negative total is counted and logged", async () => {
    const prom = await startScraped();
    for (const value of [5, -2, 1]) prom.flush(counter("hits", [point(value)]));
    expect(await prom.values()).toEqual({ hits_total: 6 });
    expect(prom.dropped("negative_counter")).toBe(1);
    expect(prom.logs).toContainEqual(expect.objectContaining({ level: "warn", metric: "hits" }));
  });

  test("an up-down sum that is not from StatsD is a gauge", async () => {
    const prom = await startScraped();
    for (const value of [5, -7]) prom.flush(counter("open", [point(value)], { statsd: undefined }));
    expect(await prom.text()).toBe("# TYPE open gauge\nopen -2\n");
  });

  test("cumulative points replace the total, which falls only with a new start", async () => {
    const prom = await startScraped();
    const send = (...args) => prom.flush(cumulative(counter("hits", [since(...args)])));
    send(NOW - 90, 5, NOW - 80);
    send(NOW - 90, 8, NOW - 70);
    send(NOW - 90, 7, NOW - 60);
    send(NOW - 90, 99, NOW - 50, { bare: "" });
    expect(await prom.values()).toEqual({ hits_total: 8 });
    expect([prom.dropped("negative_counter"), prom.dropped("stream_conflict")]).toEqual([1, 1]);
    send(NOW - 40, 2, NOW - 30);
    for (const count of [1, 3]) prom.flush(cumulative(histogram("h", [point(buckets([1], [count, 1], 9))])));
    expect(await prom.values()).toMatchObject({ hits_total: 2, 'h_bucket{le="1"}': 3, h_count: 4, h_sum: 9 });
  });

  test("timer samples observed as a gauge show the last, and the others are counted", async () => {
    const prom = await startScraped();
    for (let i = 0; i < 2; i++) prom.flush(samples("t", [point(500, {}, NOW), point(400, {}, NOW)]));
    expect(await prom.values()).toEqual({ t: 400 });
    expect([prom.metric(SENT), prom.dropped("sample_replaced")]).toEqual([2, 2]);
    expect(prom.logs.filter(({ level }) => level === "warn")).toHaveLength(1);
  });

  test("sums that overflow leave every value finite", async () => {
    const prom = await startScraped();
    for (const sum of [1e308, 1e308, Number.NaN]) {
      prom.flush(counter("c", [point(sum)]), histogram("h", [point(buckets([], [1], sum))]));
    }
    prom.flush(histogram("h", [point(buckets([], [1e300], 1))]));
    expect(await prom.values()).toMatchObject({ c_total: 1e308, h_sum: Number.MAX_VALUE, h_count: 3 });
    expect(prom.dropped("out_of_range")).toBe(3);
  });

  test("a histogram starts again when its bounds change", async () => {
    const prom = await startScraped();
    for (const bound of [1, 2]) prom.flush(histogram("h", [point(buckets([bound], [1, 0], 1))]));
    expect(await prom.values()).toEqual({ 'h_bucket{le="2"}': 1, 'h_bucket{le="+Inf"}': 1, h_sum: 1, h_count: 1 });
  });
});

describe("names and labels", () => {
  test("series that end up with the same name and labels are merged", async () => {
    const prom = await startScraped();
    prom.flush(
      counter("a.b", [point(1, { "x.y": "1" }), point(2, { x_y: "1", bare: "" }), point(8, { "x.y": "1", x_y: "2" })]),
      counter("a-b_total", [point(4, { "x-y": "1" })]),
      summary("s.t", [point(quantiles(1, 10, [[1, 10]]))]),
      summary("s_t", [point(quantiles(1, 2, [[1, 2]]))]),
    );
    expect(await prom.values()).toEqual({
      'a_b_total{x_y="1"}': 7,
      'a_b_total{x_y="1;2"}': 8,
      's_t{quantile="1"}': 10,
      s_t_sum: 12,
      s_t_count: 2,
    });
  });

  test("a tag gives way to the labels that Prometheus or the config keep", async () => {
    const prom = await startScraped({ const_labels: { env: "prod" } });
    const tags = JSON.parse('{"le":"1","env":"dev","job":"mine","__name__":"n","__proto__":"p"}');
    prom.component.consume(batchOf([histogram("h", [point(buckets([], [1], 1), tags)])], { "service.name": "shop" }));
    prom.flush(gauge("g", [point(1, { le: "1", job: "mine" })]));
    expect(await prom.values()).toMatchObject({
      'h_count{env="prod",exported_env="dev",exported_job="mine",exported_le="1",job="shop",key__name__="n",key__proto__="p"}': 1,
      'g{env="prod",job="mine",le="1"}': 1,
    });
  });

  test("the first type keeps a name and the names of its samples", async () => {
    const prom = await startScraped();
    const timer = (name) => histogram(name, [point(buckets([], [1], 1))]);
    prom.flush(
      timer("a"),
      gauge("a", [point(1)]),
      gauge("a.count", [point(7)]),
      gauge("b.sum", [point(7)]),
      timer("b"),
    );
    expect(await prom.values()).toEqual({ 'a_bucket{le="+Inf"}': 1, a_sum: 1, a_count: 1, b_sum: 7 });
    expect(prom.dropped("type_conflict")).toBe(3);
    expect(prom.logs).toContainEqual(expect.objectContaining({ metric: "a", held_as: "histogram" }));
  });

  test("a timer whose observer has changed takes its name over at once", async () => {
    const prom = await startScraped();
    prom.flush(samples("t", [point(5, {}, NOW - 10)]));
    prom.flush(histogram("t", [point(buckets([], [2], 9), {}, NOW)]));
    expect(await prom.values()).toEqual({ 't_bucket{le="+Inf"}': 2, t_sum: 9, t_count: 2 });
  });

  test("no names, tags or types make a scrape invalid, and every point is accounted for", async () => {
    const prom = await startScraped({ enable_open_metrics: true, classic_buckets: [1], without_scope_info: false });
    const name = fc.array(fc.constantFrom("a", "_sum", ".count", "_bucket", "_total", "1", "é", "-"), { maxLength: 3 });
    const key = fc.constantFrom("le", "quantile", "exported_le", "a.b", "a_b", "__x", "", "otel_scope_name", "job");
    const tags = fc.dictionary(key, fc.constantFrom("", "1", '"\\\n', "\ud800", "\ufffd"), { maxKeys: 3 });
    const kinds = [
      [counter, 1],
      [gauge, 1],
      [summary, quantiles(1, 1, [[0.5, 1]])],
      [histogram, buckets([1], [1, 0], 1)],
      [exponentialHistogram, exponentialValue([3], 2)],
    ];
    const metric = fc
      .tuple(fc.constantFrom(...kinds), name, tags, fc.boolean())
      .map(([[make, value], parts, attributes, finalName]) =>
        make(parts.join(""), [point(value, attributes)], { statsd: { type: "counter", finalName } }),
      );
    const batches = fc.sample(fc.array(metric, { maxLength: 40, size: "max" }), 30).map((metrics) => batchOf(metrics));
    for (const batch of batches) {
      prom.component.consume(batch);
      const [text, openMetrics] = [await prom.values(), await prom.values(OPEN_METRICS)];
      const samples = Object.entries(openMetrics).filter(([id]) => !/^\w+_created\b/.test(id));
      expect(samples.map(([, value]) => value)).toEqual(Object.values(text));
    }
    expect(prom.metric(SENT)).toBeGreaterThan(100);
    expect(prom.metric(SENT) + prom.dropped()).toBe(batches.reduce((sum, batch) => sum + countPoints(batch), 0));
  });

  test("scope, resource and namespace show as in the Collector, and a mapped metric as in statsd_exporter", async () => {
    const prom = await startScraped({
      namespace: "ns",
      without_scope_info: false,
      resource_constant_labels: { included: ["host.*"], excluded: ["*.i?"] },
    });
    const mapped = { description: 'a "b"\\\n', statsd: { type: "counter", finalName: true } };
    const service = { "service.name": "shop", "service.namespace": "eu", "service.instance.id": "i1" };
    const metrics = [gauge("g", [point(1)]), counter("m__n", [point(2)], mapped)];
    prom.component.consume(batchOf(metrics, { ...service, "host.name": "h", "host.id": "7" }));
    const target = 'host_name="h",instance="i1",job="eu/shop"';
    expect(await prom.values()).toEqual({
      [`ns_g{${target},otel_scope_name="${SCOPE.name}",otel_scope_version="1.2.3"}`]: 1,
      [`ns_m__n{${target}}`]: 2,
      [`ns_target_info{host_id="7",${target}}`]: 1,
    });
    expect(await prom.text()).toContain('# HELP ns_m__n a "b"\\\\\\n\n# TYPE ns_m__n counter\n');
  });

  test("UTF-8 names go to scrapers that ask for them, and others get them escaped and merged", async () => {
    const prom = await startScraped({ translation_strategy: "NoTranslation" });
    prom.flush(counter("a.b", [point(1, { "x.y": "1" })]), counter("a_b", [point(2, { x_y: "1" })]));
    expect(await prom.text("text/plain;version=1.0.0;escaping=allow-utf-8")).toBe(
      '# TYPE "a.b" counter\n{"a.b","x.y"="1"} 1\n# TYPE a_b counter\na_b{x_y="1"} 2\n',
    );
    expect(await prom.values()).toEqual({ 'a_b{x_y="1"}': 3 });
    expect(prom.metric(SENT)).toBe(2);
  });

  test.each([{ const_labels: { le: "1" } }, { classic_buckets: [2, 1] }, { metric_expiration: 0 }])(
    "%j is a config error",
    (config) => expect(factory.schema.safeParse(config).success).toBe(false),
  );
});

describe("formats", () => {
  test.each([
    ["*/*", true, "text/plain; version=0.0.4"],
    [OPEN_METRICS, false, "text/plain; version=0.0.4"],
    [`text/plain;q=0.3,${OPEN_METRICS};q=0.5`, true, "application/openmetrics-text; version=1.0.0"],
    [`${OPEN_METRICS};q=0.4,${PROTOBUF};q=0.6`, true, "application/vnd.google.protobuf"],
    [`${PROTOBUF};q=0,application/openmetrics-text;version=2.0.0`, true, "text/plain"],
  ])("Accept: %s (OpenMetrics: %s) gives %s", async (accept, enable_open_metrics, type) => {
    const prom = await startScraped({ enable_open_metrics });
    expect((await prom.get(accept)).headers.get("content-type")).toContain(type);
  });

  test("OpenMetrics leaves a counter untyped where its family's name is taken", async () => {
    const prom = await startScraped({ enable_open_metrics: true, send_timestamps: true });
    prom.flush(...[counter, gauge].map((make) => make("a", [point(1, {}, 90)])), counter("b", [point(2, {}, 90)]));
    expect(await prom.text(OPEN_METRICS)).toBe(
      "# TYPE a_total unknown\na_total 1 90\n# TYPE a gauge\na 1 90\n# TYPE b counter\nb_total 2 90\nb_created 80 90\n# EOF\n",
    );
    expect(await prom.text()).toContain("b_total 2 90000\n");
  });

  test("protobuf carries every type", async () => {
    const prom = await startScraped();
    prom.flush(
      counter("c", [point(2, { k: 'a"\n' })]),
      gauge("g", [point(-1)]),
      summary("s", [point(quantiles(2, 9, [[0.5, 4]]))]),
      histogram("h", [point(buckets([1, 5], [1, 2, 3], 50))]),
    );
    expect(await prom.families()).toMatchObject([
      { name: "c_total", type: 0, metrics: [{ labels: [{ name: "k", value: 'a"\n' }], counter: { value: 2 } }] },
      { name: "g", type: 1, metrics: [{ gauge: { value: -1 } }] },
      { name: "s", type: 2, metrics: [{ summary: quantiles(2, 9, [[0.5, 4]]) }] },
      {
        name: "h",
        type: 4,
        metrics: [
          {
            histogram: {
              count: 6,
              sum: 50,
              buckets: [
                { count: 1, bound: 1 },
                { count: 3, bound: 5 },
              ],
            },
          },
        ],
      },
    ]);
  });

  test("a large scrape is whole in every encoding, and a scraper that leaves harms nothing", async () => {
    const prom = await startScraped();
    const padding = "x".repeat(200);
    prom.flush(
      counter(
        "c",
        Array.from({ length: 12_000 }, (_, i) => point(i, { id: `${padding}${i}` })),
      ),
    );
    const open = async (headers) => (await once(get(prom.url, { headers, agent: false }), "response"))[0];
    (await open({})).destroy();
    const zipped = await open({ "accept-encoding": "gzip" });
    const text = gunzipSync(Buffer.concat(await zipped.toArray())).toString();
    expect(Buffer.concat(await (await open({ "accept-encoding": "gzip;q=0" })).toArray()).toString()).toBe(text);
    const expected = Array.from({ length: 12_000 }, (_, i) => i);
    expect(Object.values(readText(text))).toEqual(expected);
    expect((await prom.families()).flatMap(({ metrics }) => metrics.map((m) => m.counter.value))).toEqual(expected);
    expect((await fetch(prom.url.replace("metrics", "other"))).status).toBe(404);
  });

  test("preview shows the lines and the drops without a start", () => {
    const exporter = factory.create(factory.schema.parse({ without_scope_info: true }), recordingContext("p").context);
    expect(exporter.preview(batchOf([counter("a.b", [point(2), point(-1)])]))).toEqual([
      "# TYPE a_b_total counter",
      "a_b_total 2",
      expect.stringContaining("negative"),
    ]);
  });
});

describe("lifetime", () => {
  test("idle series expire without a scrape, except as their rule's ttl says, and make room", async () => {
    const prom = await startScraped({ metric_expiration: "1ms", max_series: 2 });
    const kept = (name) => counter(name, [point(1)], { statsd: { type: "counter", ttlMs: Infinity } });
    prom.flush(counter("a", [point(1)]), kept("b"), counter("c", [point(1)]), kept("b"));
    expect([prom.dropped("series_limit"), prom.problems.has("series_limit")]).toEqual([1, true]);
    await waitFor(() => prom.metric("otel_statsd_exporter_series") === 1);
    prom.flush(kept("a"));
    expect(await prom.values()).toEqual({ a_total: 1, b_total: 2 });
    expect(prom.problems.size).toBe(0);
  });

  test("a reload keeps the totals and the connection, under new names too", async () => {
    const agent = new Agent({ keepAlive: true });
    const metrics = [counter("hits", [point(3)]), exponentialHistogram("t", [point(exponentialValue([3, 5], 4))])];
    let prom = await startScraped();
    const reuses = async () => {
      const request = get(prom.url, { agent });
      await (await once(request, "response"))[0].toArray();
      return request.reusedSocket;
    };
    const reload = async (config) => {
      prom = await startScraped({ endpoint: prom.endpoint, ...config }, { handover: await prom.handOver() });
      prom.flush(...metrics);
    };
    prom.flush(...metrics);
    await reuses();
    await reload({ classic_buckets: [4] });
    expect(await prom.values()).toMatchObject({ hits_total: 6, 't_bucket{le="4"}': 2 });
    await reload({ namespace: "n", classic_buckets: [] });
    expect(await prom.values()).toEqual({ n_hits_total: 9, 'n_t_bucket{le="+Inf"}': 6, n_t_sum: 24, n_t_count: 6 });
    expect(await reuses()).toBe(true);
    agent.destroy();
  });
});
