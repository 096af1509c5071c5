/** The built command when a shutdown has more to deliver than its time allows. */
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { lostPoints } from "./harness.ts";

const OPEN_INTERVAL = { transport: "tcp", aggregation_interval: "1h" };

async function sendSeries(agent, count) {
  const socket = connect(agent.port, "127.0.0.1");
  socket.end(Array.from({ length: count }, (_, i) => `hits:1|c|#id:${i}\n`).join(""));
  await once(socket.resume(), "close");
  await waitFor(async () => (await agent.ownMetric("otel_statsd_accepted_lines")) === count);
}

/** A processor that takes 200 ms for each batch, so that a small flush outlasts a deadline on any machine. */
function slowPlugin() {
  const file = join(tempDir(), "slow.mjs");
  writeFileSync(
    file,
    `import * as z from ${JSON.stringify(import.meta.resolve("zod"))};
    const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
    const create = (config, { next }) => ({ consume: (batch) => (block(), next.consume(batch)) });
    export default { kind: "processor", type: "slow", schema: z.object({}), create };`,
  );
  return file;
}

test("a flush that outlasts the deadline is cut short, and every point is stored or in lost_points", async () => {
  const [directory, backend, series] = [tempDir(), await startOtlpHttpBackend(), 30_000];
  backend.answer = "hang";
  const parts = {
    statsd: OPEN_INTERVAL,
    processors: { slow: {} },
    exporters: { otlphttp: { endpoint: backend.endpoint, sending_queue: { storage: "file_storage" } } },
    extensions: { file_storage: { directory } },
  };
  const agent = await startAgent(parts, { args: ["--plugin", slowPlugin(), "--shutdown-timeout", "1500ms"] });
  await sendSeries(agent, series);
  expect(await agent.stop()).toBe(0);

  const names = readdirSync(directory, { recursive: true });
  const stored = names.reduce((sum, name) => sum + Number(/v1-\d+-(\d+)$/.exec(name)?.[1] ?? 0), 0);
  // 15 batches take 3 s, so the flush cannot have ended.
  expect(lostPoints(agent)).toBeGreaterThan(0);
  expect(stored).toBeGreaterThan(0);
  expect(stored + lostPoints(agent)).toBe(series);
});

test("points that a filter drops on purpose are not lost, and those that the backend refuses are", async () => {
  const backend = Object.assign(await startOtlpHttpBackend(), { answer: { status: 400 } });
  const agent = await startAgent({
    statsd: { aggregation_interval: "1h" },
    processors: { filter: { metrics: { metric: ['name == "noise"'] } } },
    exporters: { otlphttp: { endpoint: backend.endpoint } },
    service: { telemetry: { metrics: { level: "none" } } },
  });
  await agent.send("noise:1|c", "a:1|c", "b:1|c");
  await agent.stop();
  expect(lostPoints(agent)).toBe(2);
});

test("the deadline holds behind a processor that holds the flush and never waits", async () => {
  const [backend, series] = [await startOtlpHttpBackend(), 30_000];
  const parts = {
    statsd: OPEN_INTERVAL,
    processors: { slow: {}, batch: { send_batch_size: series, timeout: "1h" } },
    exporters: { otlphttp: { endpoint: backend.endpoint } },
  };
  const agent = await startAgent(parts, { args: ["--plugin", slowPlugin(), "--shutdown-timeout", "1s"] });
  await sendSeries(agent, series);
  expect(await agent.stop()).toBe(0);
  // 15 batches take 3 s, so only a flush that let no timer run can have ended.
  expect(agent.stderr).toContain("Could not flush everything before shutdown");
});
