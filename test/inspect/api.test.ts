import { expect, test } from "vitest";
import { startHttpServer } from "../support/http.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { startInspected } from "./harness.ts";

const range = (length, make) => Array.from({ length }, (_, i) => make(i));

test("metrics, tags, rejected lines and notices show what was sent, and by whom", async () => {
  const agent = await startInspected();
  const { send, address: sender } = await agent.client();
  await send(...range(30, (i) => `Search.queries:1|c|#user:${i},region:${i % 2}`), "old:1|g");
  await agent.flushed();
  // Rates begin with the first question, so what follows is all that they hold.
  expect((await agent.api("metrics?minWindowMs=1")).matched).toBe(2);
  await send(...range(10, () => "busy:1|c|@0.25"));

  const { metrics, windowMs } = await waitFor(async () => {
    const answer = await agent.api("metrics");
    return answer.matched === 3 && answer;
  });
  expect(metrics).toMatchObject([
    { receiver: "statsd", name: "busy", type: "counter", series: 1, lines: 10 },
    { name: "Search.queries", series: 30, lines: 30, linesPerSecond: 0 },
    { name: "old", type: "gauge", lines: 1 },
  ]);
  expect((metrics[0].linesPerSecond * windowMs) / 1000).toBeCloseTo(10, 1);
  expect((metrics[0].estimatedPerSecond * windowMs) / 1000).toBeCloseTo(40, 1);
  expect(await agent.api("metrics?search=search.Q")).toMatchObject({ matched: 1, metrics: [{ series: 30 }] });
  expect(await agent.api("metrics?sort=series&limit=1")).toMatchObject({ matched: 3, metrics: [{ series: 30 }] });

  expect((await agent.api("tags")).tags).toMatchObject([
    { metric: "Search.queries", key: "user", distinctValues: 30, series: 30 },
    { key: "region", distinctValues: 2 },
  ]);
  await send("bad:x|c", "_e{6,4}:Deploy|done|t:success", "_sc|db|2|m:down");
  await agent.flushed();
  expect(await agent.api("recent")).toMatchObject({
    rejected: [{ line: "bad:x|c", sender, reason: "bad_value", explanation: "the value is not a number" }],
    notices: [
      { kind: "service_check", title: "db", status: "critical", text: "down", sender },
      { kind: "event", title: "Deploy", status: "success", text: "done", sender },
    ],
  });
  // The event and the check make a series each.
  expect((await agent.api("status")).receivers).toMatchObject([
    { addresses: [`udp://127.0.0.1:${agent.port}`], rejected: 1, kernelDrops: 0, series: 34, intervalMs: 200 },
  ]);
  const samples = await waitFor(async () => {
    const { samples } = await agent.api("traffic");
    return samples.at(-1).series === 34 && samples;
  });
  expect(samples.filter(({ rejectedPerSecond }) => rejectedPerSecond > 0)).toHaveLength(1);
  expect(samples.some(({ acceptedPerSecond }) => acceptedPerSecond > 0)).toBe(true);
});

test("history folds a metric's series together, for every way of observing it", async () => {
  const explicit_buckets = [{ matcher_pattern: "^fixed$", buckets: range(10, (i) => (i + 1) * 10) }];
  const timer_histogram_mapping = [
    { statsd_type: "timer", observer_type: "histogram", histogram: { explicit_buckets } },
    { statsd_type: "histogram", observer_type: "gauge" },
    { statsd_type: "distribution", observer_type: "summary", summary: { percentiles: [0, 50, 90, 99, 100] } },
  ];
  const agent = await startInspected({ statsd: { timer_histogram_mapping } });
  const oneToHundred = (name, type, series) => range(100, (i) => `${name}:${i + 1}|${type}|#s:${i % series}`);
  const lines = [
    ...["hits:3|c|#s:0", "hits:2|c|@0.5|#s:1", "level:4|g|#s:0", "level:10|g|#s:1", "__proto__:1|c"],
    ...oneToHundred("exponential", "ms", 2),
    ...oneToHundred("fixed", "ms", 2),
    ...oneToHundred("samples", "h", 2),
    ...oneToHundred("summary", "d", 1),
  ];
  await agent.send(lines.join("\n"));
  await agent.flushed();
  const readingOf = async (name) => (await agent.api(`history?name=${name}`)).tracks[0].readings[0];

  expect(await readingOf("hits")).toMatchObject({ sum: 7, count: 2 });
  expect(await readingOf("level")).toMatchObject({ min: 4, max: 10, sum: 14, count: 2, quantiles: [] });
  expect(await readingOf("__proto__")).toMatchObject({ sum: 1 });
  for (const name of ["exponential", "fixed", "samples", "summary"]) {
    const { quantiles, ...totals } = await readingOf(name);
    expect(totals, name).toMatchObject({ count: 100, sum: 5050, min: 1, max: 100 });
    expect(quantiles.map(({ quantile }) => quantile)).toEqual([0.5, 0.9, 0.99]);
    for (const { quantile, value } of quantiles)
      expect(Math.abs(value / (quantile * 100) - 1), name).toBeLessThan(0.03);
  }
  expect(await agent.api("history?name=absent")).toEqual({ tracks: [] });
});

test("status shows a failing exporter's queue and error", async () => {
  const backend = await startHttpServer((response) => response.writeHead(503).end());
  const agent = await startInspected({ exporters: { otlphttp: { endpoint: backend.url } } });
  await agent.send("a:1|c");
  await waitFor(async () => (await agent.api("status")).state === "degraded");
  const { components, pipelines } = await agent.api("status");
  expect(pipelines).toEqual([{ id: "metrics", receivers: ["statsd"], processors: [], exporters: ["otlphttp"] }]);
  expect(components.find(({ id }) => id === "otlphttp")).toMatchObject({
    state: "degraded",
    queue: { size: 1 },
    lastError: { reason: expect.stringContaining("503") },
  });
  const command = agent.command(["status"]);
  expect(await command.exited).toBe(0);
  expect(command.stdout).toMatch(/^exporter otlphttp +degraded +1 \/ 1,000 .*503/m);
});

test("a watcher that stops reading loses its own lines and is told how many; watchers are limited", async () => {
  const agent = await startInspected();
  const [slow, quick] = [await agent.tap(), await agent.tap("match=mark")];
  slow.response.pause();
  // JSON takes six bytes for each of these characters, so 4,000 lines are 22 MB: more than the sockets can hold.
  const datagram = [...range(49, () => `a:1|c|#k:${"\x01".repeat(900)}`), "mark:1|c"].join("\n");
  for (let sent = 2; sent <= 80; sent += 2) {
    await agent.send(datagram, datagram);
    await waitFor(() => quick.lines().length === sent);
  }
  expect((await agent.api("status")).receivers[0].accepted).toBe(4000);
  slow.response.resume();
  const missed = (cause) =>
    slow.messages.filter((message) => message.cause === cause).reduce((sum, { lines }) => sum + lines, 0);
  await waitFor(() => slow.lines().length + missed("slow_reader") + missed("rate_limit") === 4000);
  expect(missed("slow_reader")).toBeGreaterThan(0);

  for (let open = 2; open < 8; open++) await agent.tap();
  expect((await agent.open("/api/v1/tap")).statusCode).toBe(429);
  slow.response.destroy();
  await waitFor(async () => (await agent.open("/api/v1/tap")).statusCode === 200);
  expect(await agent.stop()).toBe(0);
});

test("history and streams survive reloads, and a new token cuts off watchers", async () => {
  const agent = await startInspected();
  const watcher = await agent.tap();
  const sums = async () => (await agent.api("history?name=a")).tracks[0].readings.map(({ sum }) => sum);
  const count = async (value) => {
    await agent.send(`a:${value}|c`);
    await agent.flushed();
  };
  await count(1);
  await agent.reload({ inspect: { allowed_hosts: ["agent.test"] }, statsd: { aggregation_interval: "100ms" } });
  await count(2);
  const busy = await startHttpServer();
  await agent.reload({ exporters: { prometheus: { endpoint: `127.0.0.1:${busy.port}` } } }, "Reload failed");
  await count(3);
  expect(await sums()).toEqual([1, 2, 3]);
  expect(await agent.api("status")).toMatchObject({
    state: "degraded",
    reloadError: expect.stringContaining("in use"),
  });

  const port = await freePort();
  await agent.reload({
    statsd: { endpoint: `127.0.0.1:${port}` },
  });
  await sendUdp(port, "a:4|c");
  await waitFor(() => watcher.lines().length === 4);

  await agent.reload({ inspect: { token: "new-token" } });
  await waitFor(() => watcher.response.destroyed);
  expect((await agent.open("/api/v1/status")).statusCode).toBe(401);
});
