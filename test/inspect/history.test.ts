import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { exampleCommand } from "../../extensions/inspect/common/example.ts";
import { compact, span } from "../../extensions/inspect/common/format.ts";
import { jsonLine, jsonLineReader } from "../../extensions/inspect/common/json-lines.ts";
import { MetricHistory } from "../../extensions/inspect/metric-history.ts";
import { TrafficLog } from "../../extensions/inspect/traffic-log.ts";
import { DataPointType } from "../../model/metrics.ts";
import { UNSAFE } from "./harness.ts";

afterEach(() => vi.useRealTimers());

const names = (count, prefix = "m") => Array.from({ length: count }, (_, i) => `${prefix}${i}`);
const counter = (name) => ({
  descriptor: { name, statsd: { type: "counter" } },
  dataPointType: DataPointType.SUM,
  dataPoints: [{ value: 1 }],
});
const batchOf = (list, partial = false) => ({
  resourceMetrics: [{ scopeMetrics: [{ metrics: list.map(counter) }] }],
  partial,
});
const sumsOf = (history, name) => history.tracksOf(name).flatMap(({ readings }) => readings.map(({ sum }) => sum));

test("no metric of a large flush is touched unless someone has looked in the last five minutes", () => {
  vi.useFakeTimers();
  const history = new MetricHistory();
  const large = batchOf(names(501));
  const touch = vi.fn(() => counter("m0").descriptor);
  Object.defineProperty(large.resourceMetrics[0].scopeMetrics[0].metrics[0], "descriptor", { get: touch });
  history.record("statsd", large);
  expect(touch).not.toHaveBeenCalled();

  history.want(["m7"]);
  history.record("statsd", large);
  expect([sumsOf(history, "m7"), sumsOf(history, "m8")]).toEqual([[1], []]);

  touch.mockClear();
  vi.advanceTimersByTime(5 * 60_000);
  history.record("statsd", large);
  expect(touch).not.toHaveBeenCalled();
});

test("small flushes wait unread, up to 5,000 points, until someone asks", () => {
  const history = new MetricHistory();
  const small = batchOf(names(500));
  const touch = vi.fn(() => counter("m0").descriptor);
  Object.defineProperty(small.resourceMetrics[0].scopeMetrics[0].metrics[0], "descriptor", { get: touch });
  for (let flush = 0; flush < 15; flush++) history.record("statsd", small);
  expect(touch).not.toHaveBeenCalled();
  history.want(["m499"]);
  expect(sumsOf(history, "m499")).toEqual(Array(10).fill(1));
});

test("a flush in several batches is one reading, and never half of one", () => {
  vi.useFakeTimers();
  const history = new MetricHistory();
  history.want(["early"]);
  history.record("statsd", batchOf(["early", "late"], true));
  vi.advanceTimersByTime(1);
  history.want(["late"]);
  history.record("statsd", batchOf(["early", "late"]));
  expect([sumsOf(history, "early"), sumsOf(history, "late")]).toEqual([[2], []]);
});

test("history holds 250 names, 120 flushes of each, and 300 traffic samples", async () => {
  const [history, traffic] = [new MetricHistory(), new TrafficLog()];
  const all = names(400);
  const recorded = () => all.filter((name) => history.tracksOf(name).length > 0).length;
  for (let flush = 0; flush < 130; flush++) {
    history.record("statsd", batchOf(all));
    history.want([]);
  }
  expect([recorded(), sumsOf(history, "m0").length]).toEqual([250, 120]);
  history.want(["m0", ...names(249, "other")]);
  expect([recorded(), sumsOf(history, "m0").length]).toEqual([1, 120]);

  for (let tick = 0; tick < 310; tick++) await traffic.sample(new Map());
  expect(traffic.samples).toHaveLength(300);
});

test("any text crosses a stream whole, however it is cut, and holds no control character on the way", () => {
  const text = fc.string({
    unit: fc.oneof(fc.string({ unit: "binary", maxLength: 1 }), fc.constantFrom(..."\n\x1b\x7f\u009b\u202e")),
  });
  fc.assert(
    fc.property(fc.array(text), fc.nat(), (messages, cut) => {
      const stream = messages.map(jsonLine).join("");
      const [read, at] = [jsonLineReader(), cut % (stream.length + 1)];
      expect(stream).not.toMatch(UNSAFE);
      expect([...read(stream.slice(0, at)), ...read(stream.slice(at))]).toEqual(messages);
    }),
  );
});

test("figures round before they choose a unit", () => {
  expect([0, 0.25, 999.4, 999.6, -4560, 999_999, 2e-7].map(compact)).toEqual([
    "0",
    "0.25",
    "999",
    "1k",
    "-4.56k",
    "1M",
    "2e-7",
  ]);
  expect([-5, 250, 4200, 59_700, 3_605_000, 97_200_000].map(span)).toEqual([
    "0ms",
    "250ms",
    "4.2s",
    "1m",
    "1h",
    "1d 3h",
  ]);
});

test.each([
  [["tcp://127.0.0.1:1", "udp://[::1]:2"], "/dev/udp/::1/2'"],
  [["tcp://0.0.0.0:1"], "/dev/tcp/agent.test/1'"],
  [["unixgram:///run/it's.sock"], "nc -w1 -U -u '/run/it'\\''s.sock'"],
])("the line to send fits %s", (addresses, ending) => {
  expect(exampleCommand(addresses, "agent.test").slice(-ending.length)).toBe(ending);
});
