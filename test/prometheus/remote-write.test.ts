import { expect, test, vi } from "vitest";
import { factory } from "../../exporters/prometheus/remote-write/factory.ts";
import { Timeline } from "../../exporters/prometheus/remote-write/timeline.ts";
import { Temporality } from "../../model/metrics.ts";
import {
  batchOf,
  counter,
  exponentialHistogram,
  exponentialValue,
  gauge,
  histogram,
  point,
  SCOPE,
  summary,
} from "../support/batches.ts";
import { recordingContext, startComponent } from "../support/context.ts";
import { waitFor } from "../support/wait.ts";
import { nativeBuckets, startWriteBackend } from "./wire.ts";

const SENT = "otelcol_exporter_sent_metric_points";
const hits = (value, attributes = {}) => counter("hits", [point(value, attributes)]);
const timer = (values) => exponentialHistogram("t", [point(exponentialValue(values, 0))]);

async function startWriter(backend, config = {}, options = {}) {
  const running = await startComponent(
    factory,
    { endpoint: backend.url, disable_scope_info: true, ...config },
    options,
  );
  const delivered = () => running.component.flush(AbortSignal.timeout(20_000));
  const flush = async (...metrics) => {
    await running.component.consume(batchOf(metrics));
    await delivered();
  };
  return { ...running, delivered, flush };
}

test("deltas are written as totals that start from zero, under the protocol's headers", async () => {
  const backend = await startWriteBackend();
  const writer = await startWriter(backend, { headers: { "X-Scope-OrgID": "a", "Content-Encoding": "gzip" } });
  for (const level of [5, 4]) {
    await writer.flush(
      hits(3),
      hits(-1),
      gauge("level", [point(level)]),
      histogram("h", [point({ count: 3, sum: 7, buckets: { boundaries: [1e6], counts: [1, 2] } }, { m: "1" })]),
      summary("s", [point({ count: 2, sum: 9, quantiles: [{ quantile: 0.5, value: level }] })]),
    );
  }
  expect(Object.fromEntries([...backend.series.keys()].map((id) => [id, backend.values(id)]))).toEqual({
    hits_total: [0, 3, 6],
    level: [5, 4],
    "h_bucket,le=1000000,m=1": [0, 1, 2],
    "h_bucket,le=+Inf,m=1": [0, 3, 6],
    "h_sum,m=1": [0, 7, 14],
    "h_count,m=1": [0, 3, 6],
    "s,quantile=0.5": [5, 4],
    s_sum: [0, 9, 18],
    s_count: [0, 2, 4],
  });
  expect(backend.requests[0].headers).toMatchObject({
    "content-encoding": "snappy",
    "content-type": "application/x-protobuf",
    "x-prometheus-remote-write-version": "0.1.0",
    "user-agent": expect.stringMatching(/^otel-statsd\//),
    "x-scope-orgid": "a",
  });
  expect([writer.metric(SENT), writer.dropped("negative_counter"), writer.dropped()]).toEqual([8, 2, 2]);
});

test("a cumulative stream from before this process gets no zero", async () => {
  const backend = await startWriteBackend();
  const old = counter("hits", [{ ...point(900), startTime: [1000, 0] }]);
  await (await startWriter(backend)).flush({ ...old, aggregationTemporality: Temporality.CUMULATIVE });
  expect(backend.values("hits_total")).toEqual([900]);
});

test("labels are sorted and never empty, a tag beats an external label, and the resource is described", async () => {
  const backend = await startWriteBackend();
  const config = { external_labels: { dc: "eu" }, disable_scope_info: false, send_metadata: true };
  const writer = await startWriter(backend, config);
  const metrics = [hits(1, { Z: "1", bare: "" }), hits(2, { Z: "1", dc: "eu" }), hits(4, { dc: "us", _x: "1" })];
  await writer.component.consume(batchOf(metrics, { "service.name": "shop", "host.name": "h" }));
  await writer.delivered();
  const scope = `otel_scope_name=${SCOPE.name},otel_scope_version=1.2.3`;
  expect(backend.values(`Z=1,hits_total,dc=eu,job=shop,${scope}`)).toEqual([0, 3]);
  expect(backend.values(`hits_total,dc=us,job=shop,key_x=1,${scope}`)).toEqual([0, 4]);
  expect(backend.values("target_info,dc=eu,host_name=h,job=shop")).toEqual([1]);
  expect(backend.metadata).toContainEqual({ type: 1, name: "hits_total", help: "" });
  expect(writer.metric(SENT)).toBe(3);
});

test("exponential histograms go as native ones, classic ones or both, and count once", async () => {
  const backend = await startWriteBackend();
  const writer = await startWriter(backend, { exponential_histograms: "both", classic_buckets: [4] });
  await writer.flush(timer([3, 4]));
  await writer.flush(timer([3, 1000]));
  const written = backend.series.get("t");
  expect(written.map(({ count, value }) => [count, value])).toEqual([
    [0, 0],
    [2, 7],
    [4, 1010],
  ]);
  expect(nativeBuckets(written[2].positiveSpans, written[2].positiveDeltas)).toEqual({ 2: 3, 10: 1 });
  expect(backend.values("t_bucket,le=4")).toEqual([0, 2, 3]);
  expect(writer.metric(SENT)).toBe(2);
});

test("a backend without native histograms still gets everything else", async () => {
  const backend = await startWriteBackend(({ series }) =>
    series.some(({ histograms }) => histograms.length > 0) ? [500, {}, "native histograms are disabled\n"] : undefined,
  );
  const writer = await startWriter(backend);
  for (let i = 0; i < 2; i++) await writer.flush(timer([3]), hits(1));
  expect(backend.values("hits_total")).toEqual([0, 1, 2]);
  expect(writer.dropped("rejected")).toBe(2);
  expect(JSON.stringify(writer.logs)).toContain("exponential_histograms: classic");
});

test("samples stay in order through 5xx and 429, Retry-After is kept, and a 400 costs no total", async () => {
  const answers = [[503], [429, { "retry-after": "1" }], undefined, [500], undefined, [400]];
  const backend = await startWriteBackend(() => answers.shift());
  const writer = await startWriter(backend, { sending_queue: { num_consumers: 5 } });
  for (let i = 0; i < 5; i++) await writer.component.consume(batchOf([hits(1)]));
  await writer.delivered();
  expect(backend.values("hits_total")).toEqual([0, 1, 2, 4, 5]);
  expect(backend.requests[2].atMs - backend.requests[1].atMs).toBeGreaterThanOrEqual(990);
  expect([writer.metric(SENT), writer.dropped("rejected")]).toEqual([4, 1]);
});

test("an idle series is sent again, marked stale when it expires, and starts from zero if it returns", async () => {
  const backend = await startWriteBackend();
  const writer = await startWriter(backend, { resend_interval: "1s", metric_expiration: "1ms" });
  await writer.flush(
    hits(3),
    timer([3]),
    counter("kept", [point(7)], { statsd: { type: "counter", ttlMs: Infinity } }),
  );
  await waitFor(() => backend.values("kept_total", true).length >= 3);
  await writer.flush(hits(1));
  expect(backend.values("kept_total", true).slice(0, 3)).toEqual([0, 7, 7]);
  expect(backend.values("hits_total").slice(0, 5)).toEqual([0, 3, "stale", 0, 1]);
  expect(backend.values("t")).toEqual([0, 3, "stale"]);
  expect(writer.metric(SENT)).toBe(4);
});

test("a large flush is split between series, within max_batch_size_bytes", async () => {
  const backend = await startWriteBackend();
  const writer = await startWriter(backend, { max_batch_size_bytes: 1000 });
  await writer.flush(...Array.from({ length: 200 }, (_, i) => hits(i + 1, { id: `${i}` })));
  expect(Math.max(...backend.requests.map(({ bytes }) => bytes))).toBeLessThanOrEqual(1000);
  expect([...backend.series.values()].reduce((sum, samples) => sum + samples.at(-1).value, 0)).toBe(20_100);
  expect(writer.metric(SENT)).toBe(200);
});

test("a reload keeps the totals, and one that changes the labels ends the old series", async () => {
  const backend = await startWriteBackend();
  let writer = await startWriter(backend);
  await writer.flush(hits(3));
  for (const config of [{ timeout: "9s" }, { external_labels: { dc: "eu" } }]) {
    writer = await startWriter(backend, config, { handover: await writer.handOver() });
    await writer.flush(hits(3));
  }
  expect(backend.values("hits_total")).toEqual([0, 3, 6, "stale"]);
  expect(backend.values("hits_total,dc=eu")).toEqual([6, 9]);
});

test("timestamps rise when the clock is set back, and a zero comes after the last stale marker", () => {
  const clock = vi.spyOn(Date, "now").mockReturnValue(10_000);
  const timeline = new Timeline();
  clock.mockReturnValue(30_000);
  const times = [timeline.next(20_000), timeline.nextEnding()];
  clock.mockReturnValue(5000);
  times.push(timeline.next(20_000));
  clock.mockRestore();
  expect([times[0], times[2]]).toEqual([
    { zeroMs: 20_000, nowMs: 30_000 },
    { zeroMs: 30_003, nowMs: 30_004 },
  ]);
});

test("remote_write_queue sizes the queue, the client's keys may be nested, and preview sends nothing", () => {
  const config = { http: { endpoint: "http://127.0.0.1:9/" }, remote_write_queue: { queue_size: 7, num_consumers: 5 } };
  const exporter = factory.create(factory.schema.parse(config), recordingContext("w").context);
  expect(exporter.queue().capacity).toBe(7);
  expect(exporter.preview(batchOf([timer([3])]))).toContain("# t is sent as one native histogram");
});

test.each([
  [{ endpoint: undefined }, "is required"],
  [{ wal: { directory: "wal" } }, "sending_queue.storage"],
  [{ compression: "gzip" }, "snappy"],
  [{ translation_strategy: "NoTranslation" }, "protocol 2.0"],
  [{ external_labels: { dc: "" } }, "empty"],
  [{ http: { endpoint: "http://127.0.0.1:9/" } }, "beside http"],
])("%j is refused: %s", (config, message) => {
  expect(factory.schema.safeParse({ endpoint: "http://127.0.0.1:9/", ...config }).error.message).toContain(message);
});
