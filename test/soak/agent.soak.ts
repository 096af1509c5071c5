/**
 * `npm run soak`: the built command under series churn, bad lines, backend faults and reloads. The accounts must
 * balance exactly and memory must stay flat. SOAK_DURATION (10m) and SOAK_LINES_PER_SECOND (2000) change the run.
 */
import { setTimeout as pause } from "node:timers/promises";
import { expect, test } from "vitest";
import { parseDuration } from "../../config/duration.ts";
import { TIMERS_AS_HISTOGRAMS } from "../faults/harness.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend, totalOf } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

const DURATION_MS = parseDuration(process.env.SOAK_DURATION ?? "10m");
const LINES_PER_SECOND = Number(process.env.SOAK_LINES_PER_SECOND ?? 2000);
const LIVE_PODS = 300;
const NEW_PODS_PER_SECOND = 30;
const ROUNDS_PER_DATAGRAM = 5;
const LINES_PER_DATAGRAM = ROUNDS_PER_DATAGRAM * 4 + 1;
const PHASE_MS = 5000;
/** One more than there are phases, so that reloads meet every fault in turn. */
const PHASES_PER_RELOAD = 10;
const ALLOWED_GROWTH = 1.1;

/** `steady` only ever fails in passing, so all must arrive. `lossy` also refuses, and has a queue too small. */
const PHASES = [
  {},
  { steady: { status: 14 }, lossy: { status: 400 } },
  { steady: "reset", lossy: { rejected: 5 } },
  {},
  { steady: { status: 8, retryAfterMs: 1000 }, lossy: { status: 429, retryAfterMs: 1000 } },
  { steady: "down", lossy: "reset" },
  { steady: "hang", lossy: "hang" },
  {},
  {},
];

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Each second some pods retire for good and as many new ones appear. */
async function sendTraffic(agent, startMs) {
  const sent = { lines: 0, bad: 0, hits: 0, samples: 0 };
  for (let elapsedMs = 0; elapsedMs < DURATION_MS; elapsedMs = performance.now() - startMs) {
    const oldestPod = Math.floor((elapsedMs / 1000) * NEW_PODS_PER_SECOND);
    const datagrams = [];
    // After a stall it catches up in small steps, which no socket buffer minds.
    while (sent.lines < (elapsedMs / 1000) * LINES_PER_SECOND && datagrams.length < 50) {
      const lines = ["not a metric"];
      for (let round = 0; round < ROUNDS_PER_DATAGRAM; round++) {
        const [n, tags] = [++sent.samples, `|#pod:p${oldestPod + (sent.samples % LIVE_PODS)}`];
        lines.push(
          `hits:${n % 97}|c${tags}`,
          `latency:${1 + (n % 500)}|ms${tags}`,
          `depth:${n}|g${tags}`,
          `users:u${n}|s${tags}`,
        );
        sent.hits += n % 97;
      }
      datagrams.push(lines.join("\n"));
      sent.lines += LINES_PER_DATAGRAM;
      sent.bad++;
    }
    await agent.send(...datagrams);
    await pause(50);
  }
  return sent;
}

/** Returns a function that folds what a backend has kept into totals, so that the test's own memory stays flat too. */
function totalsAt(backend) {
  const totals = { points: 0, hits: 0, samples: 0 };
  return () => {
    const points = backend.points.splice(0);
    backend.requests.length = 0;
    totals.points += points.length;
    totals.hits += totalOf(points, "hits");
    totals.samples += totalOf(points, "latency");
    return totals;
  };
}

async function applyFault(backend, fault) {
  const wasDown = backend.answer === "down";
  backend.answer = fault;
  if (wasDown) await backend.start();
  if (fault === "down") await backend.stop();
}

test("the accounts balance and memory is flat", { timeout: DURATION_MS + 120_000 }, async () => {
  const [steady, lossy] = [await startOtlpGrpcBackend(), await startOtlpHttpBackend()];
  const [directory, scraped] = [tempDir(), `127.0.0.1:${await freePort()}`];
  const configAt = (round) => {
    const shared = {
      retry_on_failure: { initial_interval: "500ms", max_interval: "2s" },
      timeout: `${10 + (round % 2)}s`,
    };
    return {
      statsd: {
        aggregation_interval: "1s",
        series_ttl: `${10 + (round % 2)}s`,
        timer_histogram_mapping: TIMERS_AS_HISTOGRAMS,
      },
      exporters: {
        otlp: {
          endpoint: steady.endpoint,
          tls: { insecure: true },
          sending_queue: { storage: "file_storage" },
          ...shared,
        },
        otlphttp: { endpoint: lossy.endpoint, sending_queue: { queue_size: 6 }, ...shared },
        prometheus: { endpoint: scraped, metric_expiration: "10s" },
      },
      extensions: { file_storage: { directory } },
    };
  };
  const agent = await startAgent(configAt(0));
  const [steadyTotals, lossyTotals] = [totalsAt(steady), totalsAt(lossy)];
  const startMs = performance.now();
  const traffic = sendTraffic(agent, startMs);
  const memory = [];
  let reloads = 0;
  for (let phase = 0; performance.now() - startMs < DURATION_MS; phase++) {
    const faults = PHASES[phase % PHASES.length];
    await Promise.all([applyFault(steady, faults.steady), applyFault(lossy, faults.lossy)]);
    if ((phase + 1) % PHASES_PER_RELOAD === 0) {
      agent.writeConfig(configAt(++reloads));
      agent.child.kill("SIGHUP");
    }
    await pause(PHASE_MS);
    await (await fetch(`http://${scraped}/metrics`)).arrayBuffer();
    memory.push((await agent.ownMetric("otelcol_process_memory_rss")) / 2 ** 20);
    steadyTotals();
    lossyTotals();
  }
  const sent = await traffic;
  await Promise.all([applyFault(steady, undefined), applyFault(lossy, undefined)]);
  await waitFor(() => steadyTotals().samples >= sent.samples, "the last sample");
  await waitFor(async () => (await agent.ownMetric("otelcol_exporter_queue_size")) === 0, "empty queues");

  const own = agent.ownMetric;
  const accounts = {
    accepted: await own("otel_statsd_accepted_lines"),
    rejected: await own("otel_statsd_rejected_lines"),
    steadySent: await own("otelcol_exporter_sent_metric_points", { exporter: "otlp" }),
    steadyDropped: await own("otel_statsd_dropped_points", { exporter: "otlp" }),
    lossySent: await own("otelcol_exporter_sent_metric_points", { exporter: "otlphttp" }),
    lossyDropped: await own("otel_statsd_dropped_points", { exporter: "otlphttp" }),
    reloads: await own("otel_statsd_config_reloads", { result: "success" }),
  };
  const cpuSeconds = await own("otelcol_process_cpu_seconds");
  expect(await agent.stop()).toBe(0);
  const quarter = (n) => median(memory.slice((memory.length * (n - 1)) / 4, (memory.length * n) / 4));
  const rssMiB = { byQuarter: [1, 2, 3, 4].map((n) => Math.round(quarter(n))), peak: Math.round(Math.max(...memory)) };
  console.log({ sent, accounts, steady: steadyTotals(), lossy: lossyTotals(), rssMiB, cpuSeconds });

  const { points, hits, samples } = steadyTotals();
  expect({ hits, samples }).toEqual({ hits: sent.hits, samples: sent.samples });
  expect(accounts).toEqual({
    accepted: sent.lines - sent.bad,
    rejected: sent.bad,
    steadySent: points,
    steadyDropped: 0,
    lossySent: lossyTotals().points,
    lossyDropped: points - lossyTotals().points,
    reloads,
  });
  expect(quarter(4)).toBeLessThan(quarter(2) * ALLOWED_GROWTH);
});
