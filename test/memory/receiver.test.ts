import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import { createIngest, observer, show } from "../receiver/harness.ts";

const OVERFLOW = "otel.metric.overflow=true";
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const sum = (points) => points.reduce((total, { value }) => total + (value.count ?? value), 0);

function sendAll(statsd, count, line) {
  for (let from = 0; from < count; from += 100) {
    statsd.send(times(Math.min(100, count - from), (i) => line(from + i)).join("\n"));
    statsd.ingest.endBatch();
  }
  return statsd;
}

describe("under a budget", () => {
  // Each test has a ledger of its own, since the ingests of earlier tests keep their claims.
  const ledger = () => new Int32Array(new SharedArrayBuffer(256));
  beforeEach(() => {
    memoryBudget.join({ process: ledger(), thread: ledger() });
    memoryBudget.setLimit(RUNTIME_BYTES + 32 * MIB);
  });
  afterEach(() => memoryBudget.setLimit(Number.POSITIVE_INFINITY));

  test("the cache goes first, then exactness, then new series, and the total stays exact", () => {
    const statsd = createIngest();
    sendAll(statsd, 120_000, (i) => `users${i % 75}:${i}|s`);
    sendAll(statsd, 12_000, (i) => `hits:1|c|#id:${i >> 1}${"x".repeat(2000)}`);
    const alerts = [...new Set(statsd.alerts().map((alert) => alert.replace(/\d+$/, "")))];
    expect(alerts).toEqual(["memory_cache hits", "memory_exactness users", "memory_limiter hits"]);
    expect(memoryBudget.claimedBytes()).toBeLessThan(32 * MIB);
    const points = statsd.flush();
    expect(sum(points.filter(({ name }) => name === "hits"))).toBe(12_000);
    expect(points.filter(({ name }) => name.startsWith("users")).length).toBe(75);
  });

  test("a series sets aside what its exporters will need, and all of it comes back when it expires", () => {
    const statsd = createIngest(observer("summary"));
    const cost = { number: [MIB / 2, 0], distribution: [MIB / 2, 0] };
    statsd.ingest.aggregator.series.memory.setCost({ kept: cost, queued: cost });
    sendAll(statsd, 300, (i) => ["a:1|c", "b:1|ms", "c:x|s"][i % 3].concat(`|#id:${i}`));
    // A MiB each, out of 85% of 32.
    const own = statsd.flush().filter(({ attributes }) => "id" in attributes);
    expect(own.length).toBe(27);
    statsd.flush(3_600_000);
    statsd.ingest.endBatch();
    expect(memoryBudget.claimedBytes() - memoryBudget.bytesOf("cache")).toBe(0);
  });

  test("large sets become sketches that stay close, while small ones stay exact", () => {
    memoryBudget.setLimit(RUNTIME_BYTES + 4 * MIB);
    const statsd = sendAll(createIngest(), 50, (i) => `small:${i}|s`);
    sendAll(statsd, 20 * 6800, (i) => `users${Math.floor(i / 6800)}:${i}|s`);
    expect(memoryBudget.bytesOf("exactness")).toBeLessThanOrEqual(2 * MIB);
    expect(statsd.accounts.get("limit.memory_exactness")).toBeGreaterThan(0);
    const [small, ...large] = statsd.flush();
    expect(small.value).toBe(50);
    // These sketches have a standard error of 0.8% or less.
    for (const { value } of large) expect(Math.abs(value / 6800 - 1)).toBeLessThan(0.04);
    expect(memoryBudget.bytesOf("exactness")).toBe(0);
  });

  test("summaries become sketches with exact counts and sums", () => {
    memoryBudget.setLimit(RUNTIME_BYTES + 4 * MIB);
    const statsd = createIngest(observer("summary", { summary: { percentiles: [50] } }));
    sendAll(statsd, 40 * 3000, (i) => `t${i % 40}:${1 + Math.floor(i / 40)}|ms`);
    expect(statsd.accounts.get("limit.memory_exactness")).toBeGreaterThan(0);
    for (const { value } of statsd.flush()) {
      expect([value.count, value.sum]).toEqual([3000, (3000 * 3001) / 2]);
      expect(Math.abs(value.quantiles[0].value / 1500 - 1)).toBeLessThan(0.03);
    }
  });
});

describe("max_values_per_tag", () => {
  test("drops only the tag that has too many values, and names it", () => {
    const statsd = createIngest({ max_values_per_tag: 2 });
    const lines = times(6, (i) => `hits:1|c|#env:${["prod", "qa"][i % 2]},id:${i}`);
    statsd.send(...lines, ...lines, "other:1|c|#id:5");
    expect(statsd.flush().map(show).sort()).toEqual([
      "hits{env=prod,id=0} 2",
      `hits{env=prod,${OVERFLOW}} 4`,
      "hits{env=qa,id=1} 2",
      `hits{env=qa,${OVERFLOW}} 4`,
      "other{id=5} 1",
    ]);
    expect([statsd.accounts.get("limit.max_values_per_tag"), statsd.rejected()]).toEqual([8, {}]);
  });

  test("a value that expires makes room for another", () => {
    const statsd = createIngest({ max_values_per_tag: 1 }).send("a:1|c|#id:1", "a:1|c|#id:2");
    statsd.flush();
    statsd.send("a:1|c|#id:2").flush(3_600_000);
    expect(statsd.send("a:5|c|#id:2").flush().map(show)).toEqual(["a{id=2} 5"]);
  });

  test("a gauge keeps the last value, and a running total is refused", () => {
    const statsd = createIngest({ max_values_per_tag: 1, dialects: ["brubeck"] });
    statsd.send(...times(3, (i) => `g:${i}|g|#id:${i}\nr:${i}|C|#id:${i}`));
    expect(statsd.flush().map(show)).toEqual(["g{id=0} 0", `g{${OVERFLOW}} 2`, "r{id=0} 0"]);
    expect(statsd.rejected()).toEqual({ series_limit: 2 });
  });

  test("no tag has more values than the limit, and tags within it still add up", () => {
    const line = fc.record({ env: fc.nat(2), a: fc.nat(20), b: fc.nat(20), value: fc.nat(9) });
    const property = fc.property(fc.array(line, { maxLength: 80, size: "max" }), (lines) => {
      const statsd = createIngest({ max_values_per_tag: 3 });
      const points = statsd
        .send(...lines.map(({ env, a, b, value }) => `m:${value}|c|#b:${b},env:${env},a:${a}`))
        .flush();
      for (const key of ["a", "b"]) {
        expect(new Set(points.flatMap(({ attributes }) => attributes[key] ?? [])).size).toBeLessThanOrEqual(3);
      }
      for (const env of [0, 1, 2]) {
        expect(sum(points.filter(({ attributes }) => attributes.env === `${env}`))).toBe(
          sum(lines.filter((one) => one.env === env)),
        );
      }
    });
    fc.assert(property, { seed: 12, numRuns: 40 });
  });
});
