/** Flushes with more points of their own time than one chunk holds. */
import { expect, test } from "vitest";
import { countMetrics, countUnflushed } from "../../receiver/worker/aggregate/metric-counts.ts";
import { createIngest } from "./harness.ts";

function sendRange(statsd, from, to, lineOf) {
  for (let i = from; i < to; i += 100) statsd.send(Array.from({ length: 100 }, (_, own) => lineOf(i + own)).join("\n"));
}

test("a series has one point for each timestamp, in whatever order its lines come", () => {
  const statsd = createIngest();
  sendRange(statsd, 0, 15_000, (i) => `m${i % 2}:1|c|@0.5|T${1_700_000_000 + (i % 5000)}`);
  const { aggregator } = statsd.ingest;
  // Each of the two metrics has one series, 7,500 lines and twice that weight.
  const counts = [0, 0, 0, 1, 7500, 15_000, 1, 7500, 15_000];
  expect([...countMetrics(aggregator)]).toEqual(counts);
  const unflushed = [];
  const points = statsd.flush(60_000, () => unflushed.push(countUnflushed(aggregator)));
  expect(unflushed).toEqual([1, 2, 3, 4].map((chunks) => 5000 - chunks * 1024));
  expect(points.map(({ value, weight }) => [value, weight])).toEqual(new Array(5000).fill([6, undefined]));
  expect(new Set(points.map(({ endTime }) => endTime[0])).size).toBe(5000);
  expect([...countMetrics(aggregator)]).toEqual(counts);
});

test("samples stay in their order when the buffer fills during a flush", () => {
  const statsd = createIngest({ max_buffered_samples: 5000 });
  const lineOf = (i) => `m${i % 2}:${i}|ms`;
  sendRange(statsd, 0, 5000, lineOf);
  let hasSent = false;
  const first = statsd.flush(60_000, () => {
    if (!hasSent) sendRange(statsd, 5000, 10_200, lineOf);
    hasSent = true;
  });
  const values = [...first, ...statsd.flush()].filter(({ name }) => name === "m1").map(({ value }) => value);
  expect(values).toEqual(Array.from({ length: 5100 }, (_, i) => 2 * i + 1));
});
