import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { GaugeStore } from "../../receiver/main/gauge-store.ts";
import { restoreGauges, saveGauges } from "../../receiver/worker/aggregate/saved-gauges.ts";
import { recordingContext } from "../support/context.ts";
import { createIngest, observer, show } from "./harness.ts";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const ALL = { idle: { counters: "zero", gauges: "repeat", sets: "zero" } };

const flushed = (ingest, afterMs = MINUTE) => ingest.flush(afterMs).map(show).sort();

describe("idle", () => {
  test.each([
    [{}, []],
    [{ counters: "zero" }, ["c 0"]],
    [{ gauges: "repeat" }, ["g 4"]],
    [{ sets: "zero" }, ["s 0"]],
    [ALL.idle, ["c 0", "g 4", "s 0"]],
  ])("%j exports %j for an interval without lines", (idle, expected) => {
    const ingest = createIngest({ idle, ...observer("summary") }).send("c:3|c", "g:4|g", "s:a|s", "t:5|ms");
    expect(ingest.flush()).toHaveLength(4);
    expect(flushed(ingest)).toEqual(expected);
    expect(flushed(ingest)).toEqual(expected);
    expect(flushed(ingest.send("c:1|c", "g:+1|g", "s:b|s"))).toEqual(["c 1", "g 5", "s 1"]);
  });

  test("exporting an idle series does not keep it from expiring", () => {
    const ingest = createIngest(ALL).send("c:3|c", "g:4|g", "s:a|s");
    for (let minute = 0; minute <= 10; minute++) expect(ingest.flush()).toHaveLength(3);
    expect(flushed(ingest)).toEqual(["g 4"]);
    expect(flushed(ingest, 24 * HOUR - 11 * MINUTE)).toEqual(["g 4"]);
    expect(flushed(ingest)).toEqual([]);
    expect(ingest.accounts.get("series")).toBe(0);
  });

  test("a gauge that only had timestamped lines has no value to repeat, before or after a restart", () => {
    const ingest = createIngest(ALL).send("g:4|g|T1700000000");
    expect([flushed(ingest), flushed(ingest)]).toEqual([["g 4"], []]);
    expect(saveGauges(ingest.ingest.aggregator)).toEqual([]);
  });
});

describe("gauge_ttl", () => {
  test.each([
    [{}, 11 * MINUTE, 99],
    [{}, 25 * HOUR, -1],
    [{ series_ttl: "10m" }, 11 * MINUTE, -1],
    [{ series_ttl: "10m", gauge_ttl: "1h" }, 11 * MINUTE, 99],
    [{ gauge_ttl: "5m" }, 6 * MINUTE, -1],
    [{ gauge_ttl: "0s" }, 2 * MINUTE, 99],
  ])("with %j, 100 and then -1 after %i ms give %i", (config, idleMs, expected) => {
    const ingest = createIngest(config).send("calls:100|g");
    ingest.flush();
    ingest.flush(idleMs);
    expect(flushed(ingest.send("calls:-1|g"))).toEqual([`calls ${expected}`]);
  });
});

describe("when a limit needs room", () => {
  test("the gauge that has been idle longest goes, and no gauge that is in use", () => {
    const ingest = createIngest({ max_series: 3, idle: { gauges: "repeat" } });
    ingest.send("newer:0|g", "busy:0|g", "oldest:1|g").flush();
    ingest.send("newer:2|g").flush();
    ingest.send("busy:3|g").flush(5 * MINUTE);
    expect(flushed(ingest.send("a:1|c"))).toEqual(["a 1", "busy 3", "newer 2"]);
    expect(ingest.alerts()).toEqual(["idle_gauges oldest"]);
    expect(flushed(ingest.send("b:1|g", "c:1|g"))).toEqual(["b 1", "busy 3"]);
    expect(ingest.rejected()).toEqual({ series_limit: 1 });
    expect(ingest.accounts.get("limit.idle_gauges")).toBe(2);
  });

  test("a full metric gives up a gauge of its own, even its only one", () => {
    const ingest = createIngest({ max_series_per_metric: 1, ...ALL });
    ingest.send("other:1|g").flush();
    ingest.send("g:1|g|#pod:a").flush();
    ingest.flush(5 * MINUTE);
    expect(flushed(ingest.send("g:2|g|#pod:b"))).toEqual(["g{pod=b} 2", "other 1"]);
  });

  test("evictions between a flush's chunks give no series twice, and none another's value", () => {
    const size = 5000;
    const ingest = createIngest({ max_series: size, ...ALL });
    for (let i = 0; i < size; i++) ingest.send(`g:${i}|g|#i:${i}`);
    ingest.flush();
    let next = size;
    const addMore = () => {
      for (const end = next + 500; next < end; next++) ingest.send(`g:${next}|g|#i:${next}`);
    };
    for (const points of [ingest.flush(5 * MINUTE, addMore), ingest.flush(MINUTE, addMore), ingest.flush()]) {
      expect(points.filter(({ attributes, value }) => Number(attributes.i) !== value)).toEqual([]);
      expect(new Set(points.map(({ value }) => value)).size).toBe(points.length);
    }
    expect(next).toBeGreaterThan(size);
    expect([ingest.flush().length, ingest.rejected()]).toEqual([size, {}]);
  });

  test("whatever is evicted, every gauge shows its own last value and the limit holds", () => {
    const line = fc.tuple(fc.nat(3), fc.nat(3), fc.nat(99));
    fc.assert(
      fc.property(fc.array(fc.array(line, { maxLength: 4 }), { maxLength: 20 }), (intervals) => {
        const ingest = createIngest({ max_series: 4, max_series_per_metric: 2, ...ALL });
        const last = new Map();
        for (const lines of intervals) {
          for (const [name, tag, value] of lines) {
            ingest.send(`g${name}:${value}|g|#t:${tag}`);
            last.set(`g${name}{t=${tag}}`, value);
          }
          const shown = flushed(ingest, 2 * MINUTE);
          expect(shown.length).toBeLessThanOrEqual(4);
          expect([...last].map((pair) => pair.join(" "))).toEqual(expect.arrayContaining(shown));
        }
      }),
      { seed: 11, numRuns: 40 },
    );
  });
});

describe("stored gauges", () => {
  const storeOf = (bytes?: Uint8Array) => {
    const kept = new Map([["gauges", bytes]]);
    const store = {
      list: async () => [],
      read: async (key) => kept.get(key),
      write: async (key, value) => kept.set(key, value),
    };
    return new GaugeStore(store as never, recordingContext("statsd").context.logger);
  };

  test("a gauge that was stored without its rule's details is repeated and added to", async () => {
    const gauge = { name: "calls", unit: "", sender: "", attributes: '{"k":"v"}', value: 100 };
    const gauges = [{ ...gauge, lastSeenMs: Date.now() - HOUR }];
    const ingest = createIngest(ALL);
    restoreGauges(ingest.ingest.aggregator, await storeOf(Buffer.from(JSON.stringify({ version: 1, gauges }))).load());
    expect(flushed(ingest)).toEqual(["calls{k=v} 100"]);
    expect(flushed(ingest.send("calls:-1|g|#k:v"))).toEqual(["calls{k=v} 99"]);
  });

  test("a mapped gauge is repeated after a restart as the metric that it was", async () => {
    const config = { ...ALL, mappings: [{ match: "g.*", name: "workers", help: "Workers." }] };
    const [before, after, store] = [createIngest(config), createIngest(config), storeOf()];
    const [{ metric }] = before.send("g.x:4|g").flush();
    await store.save(async () => saveGauges(before.ingest.aggregator));
    restoreGauges(after.ingest.aggregator, await store.load());
    expect(after.flush().map((point) => [point.metric.descriptor, point.value])).toEqual([[metric.descriptor, 4]]);
  });
});
