import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { DataPointType, ValueType } from "../../model/metrics.ts";
import { BatchBuilder } from "../../receiver/main/emit/batch-builder.ts";
import { exponentialValue, SCOPE } from "../support/batches.ts";
import { createIngest, ingestSettings, observer, show, shown } from "./harness.ts";

const sum = (numbers) => [...numbers].reduce((a, b) => a + b, 0);
const values = (points) => points.map(({ value }) => value);
const plain = (side) => ({ offset: side.offset, bucketCounts: [...side.bucketCounts] });

test.each([
  [["3000|c", "4000|c"], [7000]],
  [["3000|c", "20|c|@0.25"], [3080]],
  [["500|g", "400|g"], [400]],
  [["500|g", "+2|g", "-1|g"], [501]],
  [
    ["500|ms", "400|ms"],
    [500, 400],
  ],
  [
    ["500|h", "400|h"],
    [500, 400],
  ],
  [["7|c|@0.07"], [100]],
  [["5|g|@0.1", "+1|g|@0.1"], [6]],
])("%j gives %j", (lines, expected) => {
  const points = createIngest()
    .send(...lines.map((line) => `m:${line}|#k:v`))
    .flush();
  expect(points.map(show)).toEqual(expected.map((value) => `m{k=v} ${value}`));
});

test("enable_metric_type adds the wire type, over a client's tag", () => {
  const lines = ["a:500|g|#metric_type:x", "b:1|c", "c:1|ms", "d:1|h", "e:1|d", "f:1|s"];
  expect(shown(lines, { enable_metric_type: true }).map((text) => text.match(/=(\w+)/)[1])).toEqual([
    "gauge",
    "counter",
    "timing",
    "histogram",
    "distribution",
    "set",
  ]);
});

test("enable_simple_tags: false drops bare tags and keeps the sample", () => {
  expect(shown(["a:1|c|#beta,k:v,empty:"], { enable_simple_tags: false })).toEqual(["a{k=v} 1"]);
});

test("senders are merged unless asked, and ignore_host wins", () => {
  const bySender = (config) =>
    createIngest(config)
      .sendFrom("10.0.0.1", "a:1|c")
      .sendFrom("10.0.0.2", "a:2|c")
      .sendFrom("10.0.0.1", "a:4|c")
      .flush()
      .map(({ resource, value }) => [resource["client.address"], value]);
  expect(bySender({})).toEqual([[undefined, 7]]);
  expect(bySender({ enable_ip_only_aggregation: true, ignore_host: true })).toEqual([[undefined, 7]]);
  expect(bySender({ enable_ip_only_aggregation: true })).toEqual([
    ["10.0.0.1", 5],
    ["10.0.0.2", 2],
  ]);
});

describe("counters", () => {
  test("int carries the remainder, so the total never drifts by more than a half", () => {
    const statsd = createIngest();
    const flushed = Array.from({ length: 100 }, () => statsd.send("a:0.25|c").flush()[0]);
    expect(values(flushed).every(Number.isInteger)).toBe(true);
    expect([sum(values(flushed)), flushed[0].metric.descriptor.valueType]).toEqual([25, ValueType.INT]);
  });

  test("float keeps fractions, and stochastic_int is right on average", () => {
    expect(shown(["a:0.25|c", "a:-1|c"], { counter_type: "float" })).toEqual(["a -0.75"]);
    const lines = Array.from({ length: 4000 }, (_, i) => `a:1.25|c|#i:${i}`);
    const rounded = values(
      createIngest({ counter_type: "stochastic_int" })
        .send(...lines)
        .flush(),
    );
    expect(new Set(rounded)).toEqual(new Set([1, 2]));
    // The standard deviation is sqrt(4000 × 0.25 × 0.75) = 27.
    expect(Math.abs(sum(rounded) - 5000)).toBeLessThan(200);
  });

  test("a monotonic counter refuses to fall", () => {
    const statsd = createIngest({ is_monotonic_counter: true }).send("a:5|c", "a:-2|c");
    expect(statsd.flush()).toMatchObject([{ value: 5, metric: { isMonotonic: true } }]);
    expect(statsd.rejected()).toEqual({ negative_counter: 1 });
  });
});

describe("gauges", () => {
  test("outlive flushes until series_ttl, and emit nothing while idle", () => {
    const statsd = createIngest({ series_ttl: "5m" });
    statsd.send("q:100|g").flush();
    expect(statsd.flush(240_000)).toEqual([]);
    expect(values(statsd.send("q:+5|g").flush())).toEqual([105]);
    statsd.flush(301_000);
    expect(values(statsd.send("q:+5|g").flush())).toEqual([5]);
  });

  test("live for two intervals however short the ttl", () => {
    const statsd = createIngest({ series_ttl: "1s" });
    statsd.send("q:100|g").flush();
    statsd.flush(119_000);
    expect(values(statsd.send("q:+5|g").flush())).toEqual([105]);
  });

  test("warn when they drift down on negative values alone, and can be absolute", () => {
    const lines = ["cold:-3|g", "cold:-3|g", "cold:-3|g", "queue:9|g", "queue:-1|g", "queue:-1|g"];
    expect(
      createIngest()
        .send(...lines)
        .alerts(),
    ).toEqual(["gauge_drift cold"]);
    expect(shown(lines, { signed_gauges: "absolute" })).toEqual(["cold -3", "queue -1"]);
  });
});

test("a timestamp makes one point for each series and time, which never ends before it starts", () => {
  const points = createIngest()
    .send("a:1|c|T1700000000", "a:2|c|T1700000010", "a:4|c|T1700000000", "a:8|c|T0")
    .send("g:1|g|T1700000000", "g:-2|g|T1700000000")
    .flush();
  expect(points.map(({ name, value, startTime, endTime }) => [name, value, startTime[0], endTime[0]])).toEqual([
    ["a", 5, 1700000000, 1700000000],
    ["a", 2, 1700000010, 1700000010],
    ["a", 8, expect.any(Number), expect.toSatisfy((seconds) => seconds > Date.now() / 1000)],
    ["g", -2, 0, 1700000000],
  ]);
});

test("samples observed as gauge keep their order, their weight and distinct times", () => {
  const points = createIngest().send("t:3:1|ms|@0.25", "t:-2|ms").flush();
  expect(points.map(({ value, weight }) => [value, weight])).toEqual([
    [3, 4],
    [1, 4],
    [-2, undefined],
  ]);
  expect(new Set(points.map(({ endTime }) => endTime.join())).size).toBe(3);
});

describe("the mapping list", () => {
  const typesOf = (...timer_histogram_mapping) =>
    Object.fromEntries(
      createIngest({ timer_histogram_mapping })
        .send("ms:1|ms", "h:1|h", "d:1|d")
        .flush()
        .map(({ name, metric }) => [name, metric.dataPointType]),
    );
  const { GAUGE, SUMMARY, EXPONENTIAL_HISTOGRAM } = DataPointType;
  const histogram = { statsd_type: "histogram", observer_type: "summary" };

  test("leaves an unlisted type its default, and histogram covers d unless distribution is listed", () => {
    expect(typesOf(histogram)).toEqual({ ms: GAUGE, h: SUMMARY, d: SUMMARY });
    const distribution = { statsd_type: "distribution", observer_type: "histogram" };
    expect(typesOf(distribution, histogram)).toEqual({ ms: GAUGE, h: SUMMARY, d: EXPONENTIAL_HISTOGRAM });
  });

  test("drops a disabled type, and counts it", () => {
    const statsd = createIngest(observer("disabled")).send("a:1|ms", "a:2|ms", "b:1|c");
    expect([statsd.flush().map(show), statsd.rejected()]).toEqual([["b 1"], { type_disabled: 2 }]);
  });

  test("merges one name sent as h and d, and reports other clashes", () => {
    const statsd = createIngest(observer("histogram")).send("a:1|h", "a:2|d", "a:1|c");
    expect(statsd.flush()).toMatchObject([{ value: { count: 2, sum: 3 } }, { value: 1 }]);
    expect([statsd.alerts(), statsd.accounts.get("typeClashes")]).toEqual([["type_clash a"], 1]);
  });
});

describe("exponential histograms", () => {
  const histogramOf = (lines, max_size = 160) =>
    createIngest(observer("histogram", { histogram: { max_size } }))
      .send(...lines)
      .flush()[0].value;

  test("match the cases worked out from the specification", () => {
    expect(histogramOf(["t:10|ms"])).toMatchObject({ scale: 20, positive: { offset: 3483294 } });
    const decades = histogramOf(["t:1:10:100|ms"]);
    const filled = [...decades.positive.bucketCounts].flatMap((count, i) =>
      count ? [i + decades.positive.offset] : [],
    );
    expect([decades.scale, filled]).toEqual([4, [-1, 53, 106]]);
    const small = histogramOf(["t:3:30:300:3000|h"], 4);
    expect([small.scale, plain(small.positive)]).toEqual([-2, { offset: 0, bucketCounts: [1, 1, 2] }]);
    expect(histogramOf(["t:0:0|d"])).toMatchObject({ scale: 0, zeroCount: 2, count: 2, min: 0, max: 0 });
  });

  test("take the finest scale that fits, and put every weighted sample into its bucket", () => {
    const sample = fc.record({
      value: fc.integer({ min: -2000, max: 100_000 }).map((n) => n / 8),
      weight: fc.constantFrom(1, 1, 1, 4),
    });
    fc.assert(
      fc.property(
        fc.array(sample, { minLength: 1, maxLength: 60, size: "max" }),
        fc.integer({ min: 2, max: 200 }),
        (samples, size) => {
          const got = histogramOf(
            samples.map(({ value, weight }) => `t:${value}|ms|@${1 / weight}`),
            size,
          );
          const all = samples.flatMap(({ value, weight }) => new Array(weight).fill(value));
          const sidesAt = (scale) =>
            [all.filter((v) => v > 0), all.filter((v) => v < 0).map(Math.abs)].map((side) =>
              side.length > 0 ? exponentialValue(side, scale).positive : { offset: 0, bucketCounts: [] },
            );
          expect([plain(got.positive), plain(got.negative)]).toEqual(sidesAt(got.scale));
          expect(got).toMatchObject({ count: all.length, sum: sum(all), min: Math.min(...all), max: Math.max(...all) });
          const widest = (scale) => Math.max(...sidesAt(scale).map(({ bucketCounts }) => bucketCounts.length));
          expect(widest(got.scale)).toBeLessThanOrEqual(size);
          if (got.scale < 20 && got.zeroCount < got.count) expect(widest(got.scale + 1)).toBeGreaterThan(size);
        },
      ),
    );
  });

  test("count beyond 16 bits, also when rescaling merges buckets", () => {
    const packed = (value) => `t:${new Array(10_000).fill(value).join(":")}|ms`;
    const got = histogramOf(
      [...new Array(7).fill([5, 6, 0]).flat().map(packed), ...new Array(6).fill([5, 6]).flat().map(packed), "t:1e6|ms"],
      4,
    );
    expect([got.zeroCount, [...got.positive.bucketCounts]]).toEqual([70_000, [260_000, 0, 1]]);
  });

  test("are the same whether a series has had its second sample before or not", () => {
    const line = fc.tuple(fc.constantFrom(-3, 0, 0.25, 10, 1000), fc.constantFrom(1, 0.25));
    const intervals = fc.array(fc.array(line, { minLength: 1, maxLength: 2 }), { maxLength: 5 });
    fc.assert(
      fc.property(intervals, (all) => {
        const statsd = createIngest(observer("histogram"));
        for (const lines of all) {
          const got = statsd.send(...lines.map(([value, rate]) => `t:${value}|ms|@${rate}`)).flush()[0].value;
          const samples = lines.flatMap(([value, rate]) => new Array(1 / rate).fill(value));
          const positive = samples.filter((value) => value > 0);
          expect([got.count, got.zeroCount]).toEqual([samples.length, samples.filter((value) => value === 0).length]);
          expect(plain(got.positive)).toEqual(
            positive.length > 0 ? exponentialValue(positive, got.scale).positive : { offset: 0, bucketCounts: [] },
          );
        }
      }),
    );
  });

  test("start each interval afresh", () => {
    const statsd = createIngest(observer("histogram"));
    statsd.send("t:1:1000:0:-1|ms").flush();
    expect(statsd.send("t:10|ms").flush()[0].value).toMatchObject({ count: 1, scale: 20, zeroCount: 0, min: 10 });
  });
});

test("fractional weights are rounded once, and the buckets add up to the count", () => {
  const sample = fc.tuple(fc.integer({ min: -5, max: 500 }), fc.constantFrom(0.6, 0.9, 0.3, 1 / 93, 0.4, 1e-7));
  const explicit_buckets = [{ matcher_pattern: "^fixed", buckets: [10, 100] }];
  fc.assert(
    fc.property(fc.array(sample, { minLength: 1, maxLength: 40 }), (samples) => {
      const lines = samples.flatMap(([value, rate]) => [`t:${value}|ms|@${rate}`, `fixed:${value}|ms|@${rate}`]);
      const [t, fixed] = values(
        createIngest(observer("histogram", { histogram: { explicit_buckets } }))
          .send(...lines)
          .flush(),
      );
      const count = Math.round(sum(samples.map(([, rate]) => 1 / rate)));
      const buckets = t.zeroCount + sum(t.positive.bucketCounts) + sum(t.negative.bucketCounts);
      expect([t.count, buckets, fixed.count, sum(fixed.buckets.counts)]).toEqual([count, count, count, count]);
    }),
  );
});

test("explicit buckets have inclusive upper bounds, and the first pattern wins", () => {
  const explicit_buckets = [
    { matcher_pattern: "db", buckets: [1, 10] },
    { matcher_pattern: ".", buckets: [5] },
  ];
  const points = createIngest(observer("histogram", { histogram: { explicit_buckets } }))
    .send("my.db:-1:1:1.5:10:11|ms", "web:5|ms|@0.5")
    .flush();
  expect(values(points).map(({ buckets }) => [buckets.boundaries, [...buckets.counts]])).toEqual([
    [
      [1, 10],
      [2, 2, 1],
    ],
    [[5], [2, 0]],
  ]);
});

test("a summary takes the first sample whose running weight reaches each percentile", () => {
  const summaryOf = (lines, summary = {}) =>
    createIngest(observer("summary", { summary }))
      .send(...lines)
      .flush()[0].value;
  expect(values(summaryOf(["t:30:10:20|ms"]).quantiles)).toEqual([10, 10, 20, 30, 30, 30]);
  expect(summaryOf(new Array(9).fill("t:1|ms|@0.9")).count).toBe(10);
  expect(summaryOf(["t:100|ms", "t:1|ms|@0.125"], { percentiles: [99.9, 80] })).toMatchObject({
    count: 9,
    sum: 108,
    quantiles: [
      { quantile: 0.999, value: 100 },
      { quantile: 0.8, value: 1 },
    ],
  });
});

test("a series keeps one attribute object and one descriptor across flushes", () => {
  const statsd = createIngest();
  const [first] = statsd.send("a:1|c|#k:v").flush();
  const [second] = statsd.send("a:1|c|#k:v").flush();
  expect(second.attributes).toBe(first.attributes);
  expect(second.metric.descriptor).toBe(first.metric.descriptor);
});

test("lines that arrive during a flush are counted once", () => {
  const lines = Array.from({ length: 10_000 }, (_, i) => `a:1|c|#i:${i}`);
  const statsd = createIngest().send(...lines);
  let rounds = 1;
  const first = statsd.flush(60_000, () => statsd.send(...lines, `new:1|c|#round:${rounds++}`));
  expect(rounds).toBeGreaterThan(2);
  expect(sum(values([...first, ...statsd.flush()]))).toBe(10_000 * rounds + rounds - 1);
});

test("a large flush keeps each metric's series together", () => {
  const statsd = createIngest();
  for (let host = 0; host < 1000; host++) statsd.send(...["a", "b", "c", "d"].map((name) => `${name}:1|c|#h:${host}`));
  const builder = new BatchBuilder(statsd.directory);
  const { value: firstChunk } = statsd.ingest.flush(Date.now()).next();
  builder.add(firstChunk, [1, 0], [2, 0]);
  const { metrics } = builder.take(SCOPE, true).resourceMetrics[0].scopeMetrics[0];
  // A chunk of so small a flush has 1,024 points.
  expect(metrics.map(({ dataPoints }) => dataPoints.length)).toEqual([1000, 24]);
});

test("a new config applies to the next lines and keeps the open interval and the gauges", () => {
  const statsd = createIngest(observer("histogram")).send("a:1.5|c", "g:10|g", "t:1|ms");
  const explicit_buckets = [{ matcher_pattern: "t", buckets: [5] }];
  const reload = (buckets) => {
    const histogram = { explicit_buckets: [{ ...explicit_buckets[0], buckets }] };
    statsd.ingest.configure(ingestSettings({ counter_type: "float", ...observer("histogram", { histogram }) }));
  };
  reload([5]);
  statsd.send("a:1|c", "g:+1|g", "t:2|ms");
  reload([1, 2]);
  expect(values(statsd.send("t:3|ms").flush())).toMatchObject([
    2.5,
    11,
    { sum: 1, scale: 20 },
    { sum: 2, buckets: { boundaries: [5] } },
    { sum: 3, buckets: { boundaries: [1, 2] } },
  ]);
});

test.each(["histogram", "summary"])("a %s's count carries its remainder, so the mean is right over time", (type) => {
  const statsd = createIngest(observer(type));
  const flushed = values(Array.from({ length: 30 }, () => statsd.send("t:10|ms|@0.6").flush()[0]));
  expect(sum(flushed.map(({ count }) => count))).toBe(50);
  expect(sum(flushed.map((value) => value.sum))).toBeCloseTo(500);
  for (const { count, positive } of flushed.filter((value) => value.positive))
    expect(sum(positive.bucketCounts)).toBe(count);
});

test("a reload that changes an observer is no clash of types", () => {
  const statsd = createIngest(observer("histogram")).send("t:1|ms");
  statsd.ingest.configure(ingestSettings(observer("summary")));
  expect([statsd.send("t:1|ms").flush().length, statsd.alerts()]).toEqual([2, []]);
});

test("a long line's series is looked up once for each type, however many values it has", () => {
  const statsd = createIngest();
  const admit = vi.spyOn(statsd.ingest.aggregator.series, "admit");
  statsd.send(`a${Array.from({ length: 1000 }, (_, i) => `:1|c|@${1 / (i + 1)}:${i}|g`).join("")}`);
  expect([statsd.flush().map(show), admit.mock.calls.length]).toEqual([["a 500500", "a 999"], 2]);
});
