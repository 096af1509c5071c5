/** Traffic with known totals, and one backend of each push protocol that can all fail in the same way. */
import { setTimeout as pause } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { freePort } from "../support/net.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

export const RETRY = { initial_interval: "50ms", max_interval: "200ms" };
export const TIMERS_AS_HISTOGRAMS = [{ statsd_type: "timer", observer_type: "histogram" }];

/** How each protocol says each thing. */
const FAULTS = {
  hanging: { otlp: "hang", otlphttp: "hang", awsemf: "hang" },
  resetting: { otlp: "reset", otlphttp: "reset", awsemf: "reset" },
  throttling: {
    otlp: { status: 8, retryAfterMs: 300 },
    otlphttp: { status: 429, retryAfterMs: 1000 },
    awsemf: { type: "ThrottlingException" },
  },
  refusing: { otlp: { status: 3 }, otlphttp: { status: 400 }, awsemf: { type: "InvalidParameterException" } },
};

export const PUSHERS = ["otlp", "otlphttp", "awsemf"];

/** The same value for each exporter. */
export const forAll = (value) => Object.fromEntries(PUSHERS.map((id) => [id, value]));

/** Picks the ports and starts nothing, so the backends are down until `start`. `fault` may change at any time. */
export async function planBackends(settings = {}) {
  const ports = { otlp: await freePort(), otlphttp: await freePort(), awsemf: await freePort() };
  const shared = { retry_on_failure: RETRY, ...settings };
  const backends = {
    fault: undefined,
    exporters: {
      otlp: { endpoint: `127.0.0.1:${ports.otlp}`, tls: { insecure: true }, ...shared },
      otlphttp: { endpoint: `http://127.0.0.1:${ports.otlphttp}`, ...shared },
      awsemf: { endpoint: `http://127.0.0.1:${ports.awsemf}`, region: "us-west-2", ...shared },
    },
    /** How many attempts of each exporter met the fault. */
    failed: forAll(0),
    async start(fault = undefined) {
      backends.fault = fault;
      const answerFor = (id) => () => {
        if (backends.fault !== undefined) backends.failed[id]++;
        return FAULTS[backends.fault]?.[id];
      };
      const otlp = Object.assign(await startOtlpGrpcBackend({ port: ports.otlp }), { answer: answerFor("otlp") });
      const otlphttp = Object.assign(await startOtlpHttpBackend({ port: ports.otlphttp }), {
        answer: answerFor("otlphttp"),
      });
      const awsemf = await startCloudWatch({ port: ports.awsemf, fault: answerFor("awsemf") });
      const logged = (name) => awsemf.events.reduce((sum, { document }) => sum + (document[name] ?? 0), 0);
      return {
        otlphttp,
        /** A counter's total at each backend. */
        totals: (name) => ({ otlp: otlp.total(name), otlphttp: otlphttp.total(name), awsemf: logged(name) }),
      };
    },
  };
  return backends;
}

/** One of the agent's own metrics, for each exporter. */
export async function perExporter(agent, name, labels = {}) {
  const values = await Promise.all(PUSHERS.map((exporter) => agent.ownMetric(name, { exporter, ...labels })));
  return Object.fromEntries(PUSHERS.map((id, index) => [id, values[index]]));
}

/** Waits until each value that `read` gives passes `check`. */
export function waitForAll(read, check) {
  return waitFor(async () => Object.values(await read()).every(check), `${check} of each in ${read}`);
}

export function waitForQueued(agent, requests) {
  return waitForAll(
    () => perExporter(agent, "otelcol_exporter_queue_size"),
    (size) => size >= requests,
  );
}

/**
 * Sends a datagram every 20 ms, slowly enough for any socket buffer. Each adds a new amount to `hits`, so that a loss
 * and a repeat cannot cancel out, and one sample to `latency`. `stop` resolves to what was sent.
 */
export function startTraffic(agent) {
  const sent = { hits: 0, samples: 0 };
  let running = true;
  const done = (async () => {
    while (running) {
      sent.hits += ++sent.samples;
      await agent.send(`hits:${sent.samples}|c|#shard:${sent.samples % 3}\nlatency:${sent.samples}|ms`);
      await pause(20);
    }
    return sent;
  })();
  const stop = () => {
    running = false;
    return done;
  };
  onTestFinished(async () => void (await stop()));
  return { stop };
}

/** The total in the agent's last log entry. */
export function lostPoints({ stderr }) {
  const [, points] = /Shutdown complete\t\{"lost_points":(\d+)\}\n$/.exec(stderr) ?? [];
  if (points === undefined) throw new Error(`The last entry has no lost_points:\n${stderr}`);
  return Number(points);
}

/** The parts that add a health endpoint to an agent, and the way to read its standing problems. */
export async function withHealth() {
  const endpoint = `127.0.0.1:${await freePort()}`;
  const reasons = async () => (await (await fetch(`http://${endpoint}/status/health`)).json()).reasons.join("\n");
  return { extensions: { health_check: { endpoint } }, reasons };
}
