/** Real clients, the built command and Debian's Prometheus. */
import { StatsD } from "hot-shots";
import { expect, test } from "vitest";
import { startScraped } from "../prometheus/wire.ts";
import { startAgent } from "../support/agent.ts";
import {
  counter,
  exponentialHistogram,
  exponentialValue,
  gauge,
  histogram,
  point,
  summary,
} from "../support/batches.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { promtool, startPrometheus } from "./peers/prometheus.ts";

const TIMERS = { timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }] };
const SENT = "otelcol_exporter_sent_metric_points";

const p99 = (values) => values.toSorted((a, b) => a - b)[Math.ceil(values.length * 0.99) - 1];
const relativeError = (value, truth) => Math.abs(value / truth - 1);
/** The quantiles of an exponential distribution with this mean, above a floor: a long tail, as latencies have. */
const latencies = (count, floor, mean) =>
  Array.from({ length: count }, (_, i) => Number((floor - mean * Math.log(1 - (i + 0.5) / count)).toFixed(3)));

/** Sends one `requests` increment and one `latency` sample for each value, slowly enough for any socket buffer. */
async function sendRequests(agent, values) {
  const client = new StatsD({ host: "127.0.0.1", port: agent.port, maxBufferSize: 1400, globalTags: { route: "/a" } });
  const lines = () => agent.ownMetric("otelcol_receiver_received_statsd_metrics");
  const before = await lines();
  for (const [i, value] of values.entries()) {
    client.increment("requests");
    client.timing("latency", value);
    if (i % 500 === 499) await waitFor(async () => (await lines()) >= before + 2 * (i + 1));
  }
  await new Promise((done) => client.close(done));
}

const reaches = (prometheus, query, value) =>
  waitFor(async () => (await prometheus.value(query)) === value, `${query} to be ${value}`, 60_000);

function startWriter(prometheus, config = {}) {
  const exporter = { endpoint: prometheus.remoteWriteUrl, retry_on_failure: { max_interval: "500ms" }, ...config };
  return startAgent({ statsd: TIMERS, exporters: { prometheusremotewrite: exporter } });
}

test("promtool and Prometheus take every type and clashing names in all three formats", async () => {
  const [text, openMetrics] = [await startScraped(), await startScraped({ enable_open_metrics: true })];
  const tags = { le: "1", quantile: "x", __name__: "n", bare: "", odd: 'a"b\\c\nd\r\0é😀' };
  const described = { description: 'Help with "quotes", \\ and\na second line.' };
  for (const exporter of [text, openMetrics]) {
    exporter.flush(
      counter("a", [point(7, tags)], described),
      histogram("a", [point({ count: 3, sum: Infinity, buckets: { boundaries: [1e-7, 5], counts: [1, 1, 1] } }, tags)]),
      gauge("a.count", [point(1)]),
      counter("a.sum", [point(1)]),
      counter("mapped", [point(2)], { statsd: { type: "counter", finalName: true } }),
      gauge("1g", [point(-1e21)]),
      summary("s", [point({ count: 2, sum: 9, quantiles: [{ quantile: 0.5, value: 4 }] }, tags)]),
      exponentialHistogram("e", [point(exponentialValue([3, 5, 900], 3), tags)]),
    );
  }
  // 3 means that it parsed, with remarks on style such as missing help.
  expect([0, 3]).toContain((await promtool(["check", "metrics"], await text.text())).code);
  const classic = await startPrometheus({ targets: [text.endpoint, openMetrics.endpoint] });
  const native = await startPrometheus({ targets: [text.endpoint], nativeHistograms: true });
  for (const [prometheus, targets] of [
    [classic, 2],
    [native, 1],
  ]) {
    await reaches(prometheus, "sum(up)", targets);
    const expected = { a_total: 7, a_count: 3, a_sum_total: 1, mapped: 2, _1g: -1e21, 's{quantile="0.5"}': 4 };
    for (const [query, value] of Object.entries(expected)) {
      expect(await prometheus.value(`sum(${query})`), query).toBe(value * targets);
    }
    expect((await prometheus.query("a_total")).map(({ labels }) => labels.odd)).toEqual(Array(targets).fill(tags.odd));
  }
  expect(await classic.value('sum(e_bucket{le=~"8|8.0"})')).toBe(4);
  expect((await native.query("e"))[0].histogram).toMatchObject({ count: "3", sum: "908" });
});

test("scraped, PromQL gives hot-shots' total, and its p99 from classic and from native buckets", async () => {
  const endpoint = `127.0.0.1:${await freePort()}`;
  const agent = await startAgent({
    statsd: TIMERS,
    exporters: { prometheus: { endpoint, enable_open_metrics: true } },
  });
  const classic = await startPrometheus({ targets: [endpoint] });
  const native = await startPrometheus({ targets: [endpoint], nativeHistograms: true });
  const values = latencies(3000, 5, 40);
  await sendRequests(agent, values.slice(0, 1000));
  await reaches(classic, "requests_total", 1000);
  await sendRequests(agent, values.slice(1000));
  await reaches(classic, "latency_count", 3000);
  await reaches(native, "histogram_count(latency)", 3000);
  expect([await classic.value('requests_total{route="/a"}'), await native.value("requests_total")]).toEqual([
    3000, 3000,
  ]);
  expect(await classic.value('latency_bucket{le="64.0"}')).toBe(values.filter((value) => value <= 64).length);
  const fromClassic = await classic.value("histogram_quantile(0.99, sum by (le) (latency_bucket))");
  expect(relativeError(fromClassic, p99(values))).toBeLessThan(0.1);
  expect(relativeError(await native.value("histogram_quantile(0.99, latency)"), p99(values))).toBeLessThan(0.02);
});

test("written, a first increment shows in increase(), idle totals are resent and expired series end", async () => {
  const prometheus = await startPrometheus({ nativeHistograms: true });
  const agent = await startWriter(prometheus, { metric_expiration: "6s" });
  await agent.send("orders:5|c\nlevel:3|g\nlatency:10|ms");
  await waitFor(async () => (await prometheus.value("count_over_time(orders_total[1m])")) >= 4);
  // increase() extrapolates to the end of its range, so the range ends at the latest sample.
  const [{ values }] = await prometheus.query("orders_total[1m]");
  expect(values.map(([, value]) => value).slice(0, 4)).toEqual([0, 5, 5, 5]);
  const [increase] = await prometheus.query("increase(orders_total[1m])", values.at(-1)[0]);
  expect(increase.value).toBeCloseTo(5, 6);
  await waitFor(async () => (await prometheus.query('{__name__=~"orders_total|level|latency"}')).length === 0);
  await agent.send("orders:2|c\nlatency:20|ms");
  await reaches(prometheus, "orders_total", 2);
  await reaches(prometheus, "histogram_sum(latency)", 20);
  expect(await agent.ownMetric("otel_statsd_dropped_points")).toBe(0);
  expect(agent.stderr).not.toContain("Exporting failed");
});

test("written, every flush of an outage arrives afterwards, in order, and so does the last at SIGTERM", async () => {
  const prometheus = await startPrometheus({ nativeHistograms: true });
  const agent = await startWriter(prometheus);
  const flushed = () => agent.ownMetric("otelcol_receiver_accepted_metric_points");
  for (let i = 1; i <= 5; i++) {
    await agent.send("orders:10|c\nlatency:10|ms");
    await waitFor(async () => (await flushed()) === 2 * i);
    if (i === 1) await waitFor(async () => (await agent.ownMetric(SENT)) === 2).then(prometheus.stop);
  }
  await prometheus.start();
  await waitFor(async () => (await agent.ownMetric(SENT)) === 10);
  await agent.send("orders:10|c");
  expect(await agent.stop()).toBe(0);
  await reaches(prometheus, "orders_total", 60);
  const [{ values }] = await prometheus.query("orders_total[5m]");
  expect([...new Set(values.map(([, value]) => value))]).toEqual([0, 10, 20, 30, 40, 50, 60]);
  expect(await prometheus.value("histogram_count(latency)")).toBe(5);
});

test("written to a Prometheus without native histograms, counters arrive and the log names the fix", async () => {
  const prometheus = await startPrometheus();
  const native = await startWriter(prometheus, { external_labels: { instance: "a" } });
  const classic = await startWriter(prometheus, {
    external_labels: { instance: "b" },
    exponential_histograms: "classic",
  });
  for (const total of [2, 4]) {
    for (const agent of [native, classic]) await agent.send("orders:1|c\nlatency:10|ms");
    await reaches(prometheus, "sum(orders_total)", total);
  }
  await reaches(prometheus, 'latency_bucket{le="16"}', 2);
  expect(native.stderr).toContain("exponential_histograms: classic");
});

test("a fleet of three agents gives exact totals, and a p99 within 2% from native histograms", async () => {
  const prometheus = await startPrometheus({ nativeHistograms: true });
  const hosts = [latencies(4000, 1, 15), latencies(2500, 20, 60), latencies(1500, 80, 200)];
  const run = async (values, i) =>
    sendRequests(await startWriter(prometheus, { external_labels: { instance: `host-${i}` } }), values);
  await Promise.all(hosts.map(run));
  await reaches(prometheus, "sum(requests_total)", 8000);
  await reaches(prometheus, "histogram_count(sum(latency))", 8000);
  expect(await prometheus.value("count(requests_total)")).toBe(3);
  const fleetP99 = await prometheus.value("histogram_quantile(0.99, sum(latency))");
  expect(relativeError(fleetP99, p99(hosts.flat()))).toBeLessThan(0.02);
});
