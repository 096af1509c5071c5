import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { createIngest, observer, show } from "./harness.ts";

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const sum = (points) => points.reduce((total, { value }) => total + (value.count ?? value), 0);
const OVERFLOW = "otel.metric.overflow=true";

describe("series", () => {
  test("beyond max_series_per_metric, counters and histograms fold, and existing series are unharmed", () => {
    const statsd = createIngest({ max_series_per_metric: 2, ...observer("histogram") });
    const lines = times(5, (i) => `a:${i + 1}|c|#i:${i}\nt:1|ms|#i:${i}`);
    const points = statsd.send(...lines, ...lines, "other:1|c").flush();
    expect(points.filter(({ name }) => name !== "t").map(show)).toEqual([
      "a{i=0} 2",
      "a{i=1} 4",
      `a{${OVERFLOW}} 24`,
      "other 1",
    ]);
    expect(points.filter(({ name }) => name === "t").map(({ value }) => value.count)).toEqual([2, 2, 6]);
    expect([statsd.accounts.get("limit.max_series_per_metric"), statsd.rejected()]).toEqual([12, {}]);
    expect(statsd.alerts()[0]).toBe("max_series_per_metric a");
  });

  test("beyond max_series, new gauges are rejected and known ones go on", () => {
    const statsd = createIngest({ max_series: 1 }).send("a:1|g", "b:1|g", "b:2|g", "a:3|g", "c:4|c");
    expect(statsd.flush().map(show)).toEqual(["a 3", `c{${OVERFLOW}} 4`]);
    expect([statsd.rejected(), statsd.accounts.get("limit.max_series")]).toEqual([{ series_limit: 2 }, 3]);
  });

  test("a flood of names keeps the total exact in bounded series", () => {
    const points = createIngest({ max_series: 100 })
      .send(...times(5000, (i) => `n${i}:1|c`))
      .flush();
    expect([sum(points), points.length]).toEqual([5000, 100 + 1000 + 1]);
    expect(show(points.at(-1))).toBe(`otel_statsd.overflow.counter{${OVERFLOW}} 3900`);
  });

  test("long tags reach the limit by their bytes", () => {
    const statsd = createIngest({ max_series: 1000 }).send(...times(400, (i) => `a:1|c|#i:${i}${"x".repeat(60_000)}`));
    const points = statsd.flush();
    // 16 MiB hold 279 keys of 60,000 bytes.
    expect([sum(points), points.length]).toEqual([400, 279 + 1]);
  });

  test("a long tag counts for each series that has it", () => {
    const statsd = createIngest({ max_series: 1000 }).send(...times(400, (i) => `a${i}:1|c|#i:${"x".repeat(60_000)}`));
    const points = statsd.flush();
    // The 280th time 60,000 bytes pass 16 MiB.
    expect([sum(points), points.filter(({ attributes }) => "i" in attributes).length]).toEqual([400, 280]);
    statsd.flush(601_000);
    expect(statsd.send("b:1|c|#k:v").flush().map(show)).toEqual(["b{k=v} 1"]);
  });

  test("memory pressure admits no new series", () => {
    const statsd = createIngest().send("a:1|c|#i:0");
    statsd.accounts.set("underPressure", 1);
    expect(statsd.send("a:1|c|#i:0", "a:5|c|#i:1").flush().map(show)).toEqual(["a{i=0} 2", `a{${OVERFLOW}} 5`]);
    statsd.accounts.set("underPressure", 0);
    expect(statsd.send("a:5|c|#i:1").flush().map(show)).toEqual(["a{i=1} 5"]);
    expect(statsd.accounts.get("limit.memory_limiter")).toBe(1);
  });

  test("expired series make room, and give their memory back", () => {
    const statsd = createIngest({ max_series: 30_001, ...observer("histogram") });
    for (const line of ["kept:1|ms", ...times(30_000, (i) => `t${i}:1:2:3|ms|#i:${i}`), "late:1|c"]) statsd.send(line);
    statsd.flush();
    const { aggregator } = statsd.ingest;
    const sizes = () =>
      [aggregator.records.doubles, aggregator.exponential.pool.counts, aggregator.series.tagSets.index.table.words].map(
        (column) => column.byteLength,
      );
    const [before, cacheBefore] = [sizes(), statsd.accounts.get("cacheBytes")];
    statsd.send("kept:1|ms").flush(601_000);
    statsd.flush();
    expect(statsd.accounts.get("series")).toBe(1);
    expect(statsd.accounts.get("cacheBytes")).toBeLessThan(cacheBefore / 1000);
    expect(statsd.directory.metrics.filter(Boolean)).toHaveLength(1);
    expect(statsd.directory.attributes.filter(Boolean)).toEqual([{}]);
    statsd.send("late:1|c", "kept:7|ms", "t5:2|ms|#i:5");
    expect(statsd.flush().map(({ name, attributes, value }) => [name, attributes, value.sum ?? value])).toEqual([
      ["kept", {}, 7],
      ["late", {}, 1],
      ["t5", { i: "5" }, 2],
    ]);
    expect(
      sizes()
        .slice(0, 2)
        .map((size, i) => size < before[i] / 10),
    ).toEqual([true, true]);
  });

  test("series with the same tags share one attribute object, which lasts as long as any of them", () => {
    const statsd = createIngest().send("a:1|c|#x:1,y:2", "b:1|g|#y:2,x:1");
    const [a, b] = statsd.flush();
    expect(b.attributes).toBe(a.attributes);
    statsd.send("b:2|g|#x:1,y:2").flush(601_000);
    expect(statsd.accounts.get("series")).toBe(1);
    const [later, other] = statsd
      .send("b:3|g|#x:1,y:2", "c:1|c|#z:3")
      .flush()
      .sort((p, q) => q.value - p.value);
    expect(later.attributes).toBe(a.attributes);
    expect(other.attributes).toEqual({ z: "3" });
  });

  test("under any churn, every line reaches its own series or an overflow series", () => {
    const step = fc.record({
      lines: fc.array(fc.tuple(fc.nat(3), fc.nat(12)), { maxLength: 25 }),
      afterMs: fc.constantFrom(60_000, 700_000),
    });
    fc.assert(
      fc.property(fc.array(step, { maxLength: 15 }), (steps) => {
        const statsd = createIngest({ max_series: 20, max_series_per_metric: 8 });
        for (const { lines, afterMs } of steps) {
          const points = statsd.send(...lines.map(([name, tag]) => `m${name}:1|c|#i:${tag}`)).flush(afterMs);
          expect(sum(points)).toBe(lines.length);
          for (const { name, attributes, value } of points.filter((point) => "i" in point.attributes)) {
            expect(lines.filter(([n, tag]) => `m${n}` === name && String(tag) === attributes.i)).toHaveLength(value);
          }
        }
      }),
    );
  });
});

test("a line that is too long or has too many tags is rejected, even for a known series", () => {
  const statsd = createIngest({ max_line_length: 20, max_tags: 2 });
  statsd.send("a:1|c", `a:${"0".repeat(20)}1|c\nb:1|c|#x,y,z\nc:1|c|#x,y`);
  expect(statsd.flush().map(show)).toEqual(["a 1", "c{x=,y=} 1"]);
  expect(statsd.rejected()).toEqual({ line_too_long: 1, too_many_tags: 1 });
});

test("series that come once stop filling the cache, and one that comes again gets its route", () => {
  const statsd = createIngest();
  const cacheBytesAfter = (lines) => {
    for (const line of lines) statsd.send(line);
    statsd.ingest.endBatch();
    return statsd.accounts.get("cacheBytes");
  };
  const filled = cacheBytesAfter(times(20_000, (i) => `a:1|c|#i:${i}`));
  expect(cacheBytesAfter(["b:1|c|@0.5"])).toBe(filled);
  const withRoute = cacheBytesAfter(["b:2|c|@0.5"]);
  expect(withRoute).toBeGreaterThan(filled);
  expect(cacheBytesAfter(["b:4|c|@0.5"])).toBe(withRoute);
  expect(statsd.flush().find(({ name }) => name === "b").value).toBe(14);
});

test("a full cache costs no line", () => {
  const lines = times(30_000, (i) => `a:1|c|#i:${i}`);
  const statsd = createIngest({ max_cache_mib: 1 });
  for (const line of [...lines, ...lines]) statsd.send(line);
  statsd.ingest.endBatch();
  expect(statsd.accounts.get("cacheBytes")).toBeLessThanOrEqual(2 ** 20);
  expect(new Set(statsd.flush().map(({ value }) => value))).toEqual(new Set([2]));
  expect(statsd.alerts()[0]).toBe("max_cache_mib a");
});

test("beyond max_exact_samples, quantiles are within 1% and the totals exact", () => {
  const percentiles = [0, 1, 25, 50, 90, 99, 99.9, 100];
  const magnitude = fc.double({ min: -9, max: 12, noNaN: true }).map((exponent) => 10 ** exponent);
  const value = fc.oneof(
    magnitude,
    magnitude.map((v) => -v),
    fc.constant(0),
  );
  fc.assert(
    fc.property(fc.array(value, { minLength: 20, maxLength: 300, size: "max" }), (samples) => {
      const statsd = createIngest({ max_exact_samples: 10, ...observer("summary", { summary: { percentiles } }) });
      const [{ value: summary }] = statsd.send(...samples.map((sample) => `t:${sample}|ms`)).flush();
      const sorted = samples.toSorted((a, b) => a - b);
      for (const { quantile, value: got } of summary.quantiles) {
        const exact = sorted[Math.max(Math.ceil(quantile * sorted.length) - 1, 0)];
        expect(Math.abs(got - exact)).toBeLessThanOrEqual(Math.abs(exact) * 0.01);
      }
      expect([summary.count, statsd.alerts()]).toEqual([samples.length, ["max_exact_samples t"]]);
    }),
  );
});

test("a sketch of every magnitude keeps its upper quantiles", () => {
  const statsd = createIngest({ max_exact_samples: 10, ...observer("summary", { summary: { percentiles: [99] } }) });
  const [{ value }] = statsd.send(...times(50_000, (i) => `t:${10 ** ((i + 1) / 125 - 300)}|ms`)).flush();
  expect(value.quantiles[0].value / 1e96).toBeCloseTo(1, 2);
});

test.each([10_000, 10_001, 50_000, 170_000, 400_000])(
  "a set of %i members is exact to 10,000, then within 2%%",
  (size) => {
    const statsd = createIngest();
    for (let start = 0; start < size; start += 1000) {
      const packet = times(Math.min(1000, size - start), (i) => `u:user${start + i}|s`).join("\n");
      statsd.send(packet, packet);
    }
    expect(Math.abs(statsd.flush()[0].value - size)).toBeLessThanOrEqual(size > 10_000 ? size * 0.02 : 0);
    expect(statsd.alerts()).toEqual(size > 10_000 ? ["max_set_members u"] : []);
  },
);

test("string counts keep the frequent texts, even late ones, and the exact total", () => {
  const statsd = createIngest({ dialects: ["tallier"], max_text_values: 8 });
  statsd.send(...times(2000, (i) => `e:1|s|rare${i}\ne:1|s|${i < 1000 ? "early" : "late"}`));
  const points = statsd.flush();
  expect([sum(points), points.length]).toEqual([4000, 9]);
  expect(points.map(show)).toEqual(expect.arrayContaining(["e{value=early} 1000", "e{value=late} 1000"]));
});

test("samples observed as gauge are handed on early, and refused only while the pipeline takes none", () => {
  const statsd = createIngest({ max_buffered_samples: 10 }).send(...times(25, (i) => `t:${i}|ms`));
  expect([statsd.earlyChunks, statsd.alerts()[0]]).toEqual([2, "max_buffered_samples t"]);
  statsd.hasRoom = false;
  statsd.send(...times(8, (i) => `t:${25 + i}|ms`));
  expect(statsd.flush().map(({ value }) => value)).toEqual(times(30, (i) => i));
  expect(statsd.rejected()).toEqual({ sample_buffer_full: 3 });
});

test.each(["histogram", "summary"])("extreme values and rates leave a %s and its neighbours finite", (type) => {
  const statsd = createIngest(observer(type));
  statsd.send("t:1e308|ms", "t:1e308|ms", "t:5e-324|ms", "t:1|ms|@1e-300", "t:1|ms|@1e-9");
  statsd.send("c:1e308|c", "c:9e18|c", "c:9e18|c", "g:1e308|g", "g:+1e308|g");
  const [t, c, g] = statsd.flush().map(({ value }) => value);
  expect([t.count, t.sum, t.min, t.max, c, g]).toEqual([1e9 + 1, 1 / 1e-9, 5e-324, 1, 9e18, 1e308]);
  expect(statsd.rejected()).toEqual({ value_out_of_range: 5, rate_too_small: 1 });
});
