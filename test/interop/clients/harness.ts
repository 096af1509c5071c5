import { join } from "node:path";
import { expect } from "vitest";
import { startAgent, tempDir } from "../../support/agent.ts";
import { readOtlpFile } from "../../support/otlp.ts";
import { waitFor } from "../../support/wait.ts";
import { runPeer } from "../peers/process.ts";

const OBSERVERS = ["timer", "histogram", "distribution"].map((statsd_type) => ({
  statsd_type,
  observer_type: "histogram",
}));

function seriesOf({ name, attributes }) {
  const tags = Object.entries(attributes).map(([key, value]) => `${key}=${value}`);
  return [name, ...tags.sort()].join(" ");
}

function figuresOf({ type, value, count, sum, min, max }) {
  return count === undefined ? { [type]: value } : { count, sum, min, max };
}

/**
 * Runs `send(address)` against a new agent, and checks that the agent accepts `lines` lines and rejects none. Resolves
 * to the one flush that follows, as `{"name key=value": figures}`.
 */
export async function receive({ transport, lines, statsd = {} }, send) {
  const dir = tempDir();
  const [path, socket] = [join(dir, "points.jsonl"), join(dir, "statsd.sock")];
  const onUnix = transport.startsWith("unix");
  const agent = await startAgent({
    statsd: {
      transport,
      ...(onUnix && { endpoint: socket }),
      aggregation_interval: "24h",
      timer_histogram_mapping: OBSERVERS,
      ...statsd,
    },
    exporters: { file: { path } },
  });
  await send(onUnix ? socket : `127.0.0.1:${agent.port}`);

  const counted = async () => ({
    accepted: await agent.ownMetric("otel_statsd_accepted_lines"),
    rejected: await agent.ownMetric("otel_statsd_rejected_lines"),
  });
  await waitFor(async () => {
    const { accepted, rejected } = await counted();
    return accepted + rejected >= lines;
  }, `${lines} lines`);
  expect(await counted(), agent.stderr).toEqual({ accepted: lines, rejected: 0 });
  expect(await agent.stop()).toBe(0);

  const points = readOtlpFile(path);
  const flush = Object.fromEntries(points.map((point) => [seriesOf(point), figuresOf(point)]));
  expect(Object.keys(flush), "one point a series").toHaveLength(points.length);
  return flush;
}

export async function runClient(command, args) {
  const { code, stderr } = await runPeer(command, args);
  expect(code, stderr).toBe(0);
}

/** 200 timings: 0.25 ms, 0.5 ms and so on up to 50 ms. */
export const RISING_TIMINGS = { count: 200, sum: (0.25 * 200 * 201) / 2, min: 0.25, max: 50 };
