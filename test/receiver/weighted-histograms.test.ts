/** Exponential histograms whose samples differ in weight or sign. */
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import { createIngest, observer } from "./harness.ts";

const SMALL_BLOCK_BYTES = 21 * 8;

/** By the definition in OpenTelemetry's data model. No value here lies near a bound. */
function expectedSide(samples, scale) {
  const indexes = samples.map(([value]) => Math.ceil(Math.log2(Math.abs(value)) * 2 ** scale) - 1);
  const offset = samples.length === 0 ? 0 : Math.min(...indexes);
  const bucketCounts = new Array(samples.length === 0 ? 0 : Math.max(...indexes) - offset + 1).fill(0);
  for (const [i, [, weight]] of samples.entries()) bucketCounts[indexes[i] - offset] += weight;
  return { offset, bucketCounts };
}

test("the buckets hold each sample's weight, at the finest scale that fits, in every interval", () => {
  const value = fc.oneof(
    fc.integer({ min: -999, max: 99_999 }).map((whole) => whole * Math.PI),
    fc.constant(0),
  );
  const sample = fc.tuple(value, fc.constantFrom(1, 1, 2, 4, 64, 65_536));
  const many = fc.array(sample, { minLength: 1, maxLength: 120, size: "max" });
  // Up to two samples need no block, so these take one and give it back.
  const few = fc.array(fc.oneof(sample, fc.tuple(value, fc.constant(1))), { minLength: 1, maxLength: 4 });
  const intervals = fc.array(fc.oneof(many, few, few), { maxLength: 8 });
  fc.assert(
    fc.property(fc.constantFrom(2, 3, 4, 5, 160), intervals, (maxSize, sent) => {
      const statsd = createIngest(observer("histogram", { histogram: { max_size: maxSize } }));
      for (const samples of sent) {
        statsd.send(samples.map(([own, weight]) => `t:${own}|ms|@${1 / weight}`).join("\n"));
        const [{ value: point }] = statsd.flush();
        const ofSign = (sign) => samples.filter(([own]) => Math.sign(own) === sign);
        const sidesAt = (scale) => [1, -1].map((sign) => expectedSide(ofSign(sign), scale));
        const sides = [point.positive, point.negative].map(({ offset, bucketCounts }) => ({
          offset: bucketCounts.length && offset,
          bucketCounts: [...bucketCounts],
        }));
        expect(sides).toEqual(sidesAt(point.scale));
        expect(point.zeroCount).toBe(ofSign(0).reduce((sum, [, weight]) => sum + weight, 0));
        const widest = (scale) => Math.max(...sidesAt(scale).map(({ bucketCounts }) => bucketCounts.length));
        expect(widest(point.scale)).toBeLessThanOrEqual(maxSize);
        if (point.scale < 20 && widest(point.scale) > 0) expect(widest(point.scale + 1)).toBeGreaterThan(maxSize);
      }
    }),
  );
});

test("short of memory they get fewer buckets, before any series overflows, and counts stay exact", () => {
  const ledger = () => new Int32Array(new SharedArrayBuffer(256));
  memoryBudget.join({ process: ledger(), thread: ledger() });
  memoryBudget.setLimit(RUNTIME_BYTES + 16 * MIB);
  onTestFinished(() => memoryBudget.setLimit(Number.POSITIVE_INFINITY));
  // A block of 1,000 doubles for each would take 23 MiB, and their series take 7.
  const statsd = createIngest(observer("histogram", { histogram: { max_size: 1000 } }));
  for (let i = 0; i < 3000; i++)
    statsd.send([1, 0.5, 0.25].map((rate) => `t:${3 / rate}|ms|@${rate}|#i:${i}`).join("\n"));
  expect(memoryBudget.bytesOf("exactness")).toBeLessThan(0.4 * 16 * MIB + 3000 * SMALL_BLOCK_BYTES);
  expect(statsd.accounts.get("limit.memory_exactness")).toBeGreaterThan(0);
  const filled = ({ value }) => [value.count, ...value.positive.bucketCounts.filter(Boolean)].join();
  expect(statsd.flush().map(filled)).toEqual(new Array(3000).fill("7,1,2,4"));
});

test("timers that get two samples an interval share a block, and busy ones give theirs back when they slow down", () => {
  const statsd = createIngest(observer("histogram", { histogram: { max_size: 100 } }));
  const blocks = () => statsd.ingest.aggregator.exponential.pool.bytes / (101 * 2);
  const countsAfter = (name, values) => {
    for (let i = 0; i < 50; i++) statsd.send(`${name}:${values}|ms|#i:${i}`);
    return statsd.flush().map(({ value }) => value.positive.bucketCounts.filter(Boolean).join());
  };
  expect([countsAfter("a", "3:5"), blocks()]).toEqual([new Array(50).fill("1,1"), 1]);
  expect([countsAfter("a", "3:5:5"), blocks()]).toEqual([new Array(50).fill("1,2"), 50]);
  expect(countsAfter("a", "3")).toEqual(new Array(50).fill("1"));
  expect([countsAfter("b", "3:3:5"), blocks()]).toEqual([new Array(50).fill("2,1"), 50]);
});
