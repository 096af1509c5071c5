import { describe, expect, onTestFinished, test, vi } from "vitest";
import { factory as remoteWrite } from "../../exporters/prometheus/remote-write/factory.ts";
import { factory as deltaToCumulative } from "../../processors/delta-to-cumulative/factory.ts";
import {
  batchOf,
  counter,
  exponentialHistogram,
  exponentialValue,
  gauge,
  histogram,
  point,
  summary,
} from "../support/batches.ts";
import { startComponent } from "../support/context.ts";
import { waitFor } from "../support/wait.ts";
import { OPEN_METRICS, startScraped, startWriteBackend } from "./wire.ts";

const NOW = Math.floor(Date.now() / 1000);
const users = (count, end = undefined) =>
  gauge("users", [point(count, {}, end)], { statsd: { type: "set", intervalMs: 60_000 } });

/** Returns a function that lets time pass for `performance.now()`. */
function skippingTime() {
  const now = performance.now.bind(performance);
  let skippedMs = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + skippedMs);
  onTestFinished(() => clock.mockRestore());
  return (ms) => {
    skippedMs += ms;
  };
}

async function startWriter(config = {}) {
  const backend = await startWriteBackend();
  const writer = await startComponent(remoteWrite, { endpoint: backend.url, disable_scope_info: true, ...config });
  const write = async (...metrics) => {
    await writer.component.consume(batchOf(metrics));
    await writer.component.flush(AbortSignal.timeout(20_000));
  };
  return { ...writer, backend, write };
}

describe("created timestamps", () => {
  test("they are the start of a series' first interval, in OpenMetrics and protobuf only", async () => {
    const prom = await startScraped({ enable_open_metrics: true, classic_buckets: [] });
    for (const end of [NOW - 10, NOW]) {
      const at = (value) => [{ ...point(value, {}, end), startTime: [end - 10, 250_000_000] }];
      prom.flush(
        counter("c", at(1)),
        summary("s", at({ count: 1, sum: 1, quantiles: [] })),
        histogram("h", at({ count: 1, sum: 1, buckets: { boundaries: [], counts: [1] } })),
        exponentialHistogram("e", at(exponentialValue([1], 0))),
        gauge("g", at(1)),
      );
    }
    const createdIn = async (accept) =>
      Object.entries(await prom.values(accept)).filter(([id]) => id.includes("created"));
    expect(await createdIn(OPEN_METRICS)).toEqual([..."cshe"].map((name) => [`${name}_created`, NOW - 19.75]));
    expect(await createdIn(undefined)).toEqual([]);
    const values = (await prom.families()).map(({ metrics: [m] }) => m.counter ?? m.summary ?? m.histogram ?? m.gauge);
    const created = { seconds: NOW - 20, nanos: 250_000_000 };
    expect(values.map((value) => value.created)).toEqual([created, created, created, created, undefined]);
  });

  test("one from before the clock was set back is given up", async () => {
    const prom = await startScraped({ enable_open_metrics: true });
    for (const end of [NOW + 10_800, NOW]) prom.flush(counter("c", [point(1, {}, end)]));
    expect(await prom.values(OPEN_METRICS)).toEqual({ c_total: 2 });
  });

  test("a metric that is itself called created keeps its name", async () => {
    const prom = await startScraped({ enable_open_metrics: true });
    const one = [point(1, {}, NOW)];
    prom.flush(counter("a", one), gauge("a.created", one), counter("b", one), counter("b.created", one));
    const expected = { a_total: 1, a_created: 1, b_total: 1, b_created_total: 1, b_created_created: NOW - 10 };
    expect(await prom.values(OPEN_METRICS)).toEqual(expected);
  });
});

describe("an idle set", () => {
  test("is scraped until it has missed two flushes, and at least once", async () => {
    const [prom, skip] = [await startScraped(), skippingTime()];
    prom.flush(users(3), gauge("level", [point(1)]));
    skip(130_000);
    expect([await prom.values(), await prom.values()]).toEqual([{ users: 3, level: 1 }, { level: 1 }]);
    prom.flush(users(2));
    skip(100_000);
    expect([(await prom.values()).users, (await prom.values()).users]).toEqual([2, 2]);
  });

  test("waits as much longer as a batch processor held its count", async () => {
    const [prom, skip] = [await startScraped(), skippingTime()];
    prom.flush(users(3, NOW - 100));
    await prom.values();
    skip(200_000);
    expect(await prom.values()).toEqual({ users: 3 });
  });

  test("is marked stale in remote write", async () => {
    const [{ backend, write }, skip] = [await startWriter(), skippingTime()];
    await write(users(3));
    skip(130_000);
    await waitFor(() => backend.values("users").length === 2);
    expect(backend.values("users")).toEqual([3, "stale"]);
  });
});

describe("escaping", () => {
  const accept = (scheme) => `text/plain;version=1.0.0;escaping=${scheme}`;
  const metrics = () => [counter("a.b_c", [point(1, { "k.é": "v", plain_key: "w" })]), gauge("plain_name", [point(2)])];

  // The spellings are those of Prometheus' escaping schemes, which its Go client applies only to invalid names.
  test.each([
    ["underscores", 'a_b_c_total{k__="v",plain_key="w"}'],
    ["dots", 'a_dot_b__c__total{k_dot___="v",plain_key="w"}'],
    ["values", 'U__a_2e_b__c__total{U__k_2e__e9_="v",plain_key="w"}'],
  ])("%s serves the totals from before its first scrape, and goes on", async (scheme, id) => {
    const prom = await startScraped({ translation_strategy: "NoUTF8EscapingWithSuffixes" });
    for (const total of [1, 2]) {
      prom.flush(...metrics());
      expect(await prom.values(accept(scheme))).toEqual({ [id]: total, plain_name: 2 });
    }
    const type = (await prom.get(accept(scheme))).headers.get("content-type");
    expect(type.endsWith(`; escaping=${scheme}`)).toBe(scheme !== "underscores");
    expect(prom.metric("otelcol_exporter_sent_metric_points")).toBe(4);
  });

  test("names that a scheme makes equal are one series, and no label is a reserved one", async () => {
    const prom = await startScraped({ translation_strategy: "NoTranslation" });
    prom.flush(...["a-b", "a+b"].map((name) => counter(name, [point(1, { "-k": "v" })])));
    expect(await prom.values(accept("dots"))).toEqual({ 'a__b{key__k="v"}': 2 });
  });
});

test.each([false, true])(
  "after deltatocumulative a counter that falls is a gauge (final name: %s)",
  async (finalName) => {
    const [prom, processor] = [await startScraped(), await startComponent(deltaToCumulative, {})];
    const seen = [];
    for (const [i, change] of [3, -2, 1].entries()) {
      const running = counter("running", [point(change, {}, NOW - 30 + 10 * i)], {
        statsd: { type: "counter", finalName },
      });
      await processor.component.consume(batchOf([running]));
      prom.component.consume(processor.batches.at(-1));
      seen.push(await prom.text());
    }
    const name = finalName ? "running" : "running_total";
    expect(seen).toEqual([
      `# TYPE ${name} counter\n${name} 3\n`,
      ...[1, 2].map((n) => `# TYPE running gauge\nrunning ${n}\n`),
    ]);
    expect(prom.dropped()).toBe(0);
    expect(prom.logs.filter(({ message }) => message.includes("as: updown"))).toHaveLength(1);
  },
);

test.each([
  [undefined, 1],
  ["native", 0],
  ["classic", 0],
])("with exponential_histograms: %s, native histograms are warned of %i times", async (choice, times) => {
  const { logs, write } = await startWriter({ exponential_histograms: choice });
  const warnings = () => logs.filter(({ message }) => message.includes("exponential_histograms: classic"));
  await write(counter("hits", [point(1)]));
  expect(warnings()).toEqual([]);
  for (const value of [1, 2]) await write(exponentialHistogram("t", [point(exponentialValue([value], 0))]));
  expect(warnings()).toHaveLength(times);
});

test("an aligned interval's batches share its end, and a series that two of them add to is written in order", async () => {
  const { backend, write } = await startWriter();
  const end = NOW + 120;
  const clock = vi.spyOn(Date, "now").mockReturnValue(end * 1000 + 700);
  onTestFinished(() => clock.mockRestore());
  const hits = (name) =>
    counter(name, [point(1, {}, end)], { statsd: { type: "counter", intervalMs: 1000, aligned: true } });
  await write(hits("a"));
  await write(hits("a"), hits("b"));
  await write(hits("c"));
  const times = (id) => backend.series.get(id).map(({ timeMs }) => timeMs - end * 1000);
  expect(["a_total", "b_total", "c_total"].map(times)).toEqual([
    [-10_000, 0, 700],
    [-10_000, 0],
    [-10_000, 0],
  ]);
});
