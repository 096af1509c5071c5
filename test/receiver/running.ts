import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { readOtlpFile } from "../support/otlp.ts";
import { show } from "./harness.ts";

/** The built command with a `file` exporter, and an interval that only a signal ends. */
export async function startWithFile(statsd, { extensions = {}, env = {} } = {}) {
  const path = join(tempDir(), "points.jsonl");
  const parts = (keys) => ({
    statsd: { aggregation_interval: "1h", ...keys },
    exporters: { file: { path } },
    extensions,
  });
  const agent = await startAgent(parts(statsd), { env });
  return Object.assign(agent, {
    points: () => readOtlpFile(path),
    rewrite: (keys) => agent.writeConfig(parts(keys)),
    /** Stops the agent, and gives its exit code and its points. */
    async finish(signal = "SIGTERM") {
      return [await agent.stop(signal), readOtlpFile(path).map(show).sort()];
    },
  });
}

export async function connectTo(options, open = connect, event = "connect") {
  const socket = open(options).setNoDelay(true);
  onTestFinished(() => void socket.destroy());
  await once(socket, event);
  return socket.on("error", () => {});
}

export const write = (socket, bytes) => new Promise((done) => socket.write(bytes, done));
