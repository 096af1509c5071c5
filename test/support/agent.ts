/** Runs the built command as a user would. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { stringify } from "yaml";
import { freePort, sendUdp } from "./net.ts";
import { spawnProgram } from "./program.ts";
import { waitFor } from "./wait.ts";

export const COMMAND = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** Keeps the AWS SDK away from real credentials and the metadata service. */
export const DUMMY_AWS = {
  AWS_ACCESS_KEY_ID: "AKIDEXAMPLE",
  AWS_SECRET_ACCESS_KEY: "dummy-secret",
  AWS_REGION: "us-west-2",
  AWS_ENDPOINT_URL: "http://127.0.0.1:9",
  AWS_EC2_METADATA_DISABLED: "true",
};

/** A folder that is removed when the test ends. */
export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), "otel-statsd-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** Starts the command, through `launcher` if given. `ready` waits until it listens. */
export function spawnCommand(args, { env = {}, cwd = undefined, launcher = [] } = {}) {
  const [program, ...rest] = [...launcher, process.execPath, COMMAND, ...args];
  const running = spawnProgram(program, rest, { cwd, env: { ...DUMMY_AWS, ...env } });
  const hasExited = () => running.child.exitCode !== null;
  return Object.assign(running, {
    async ready() {
      await waitFor(() => running.stderr.includes("Everything is ready") || hasExited(), "the agent");
      if (hasExited()) throw new Error(`The agent exited with ${await running.exited}:\n${running.stderr}`);
    },
  });
}

/** Runs the command to its end. */
export async function runCommand(args, options = {}) {
  const running = spawnCommand(args, options);
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr };
}

/**
 * Starts an agent with one pipeline through every given component. `statsd` is merged over a receiver on a free UDP
 * port with a 200 ms interval; `service` is merged over the generated section.
 */
export async function startAgent(parts, { args = [], env = {}, launcher = [] } = {}) {
  const [port, metricsPort] = [await freePort(), await freePort()];
  const dir = tempDir();
  const configFile = join(dir, "config.yaml");
  const writeConfig = ({ statsd = {}, processors = {}, exporters, extensions = {}, service = {} }) => {
    const config = {
      receivers: { statsd: { endpoint: `127.0.0.1:${port}`, aggregation_interval: "200ms", ...statsd } },
      processors,
      exporters,
      extensions,
      service: {
        extensions: Object.keys(extensions),
        pipelines: {
          metrics: { receivers: ["statsd"], processors: Object.keys(processors), exporters: Object.keys(exporters) },
        },
        telemetry: {
          metrics: { readers: [{ pull: { exporter: { prometheus: { host: "127.0.0.1", port: metricsPort } } } }] },
        },
        ...service,
      },
    };
    writeFileSync(configFile, stringify(config));
  };
  writeConfig(parts);
  const running = spawnCommand(["--config", configFile, ...args], { env, launcher });
  await running.ready();
  return Object.assign(running, {
    port,
    metricsPort,
    dir,
    configFile,
    writeConfig,
    /** Each argument is one datagram. */
    send: (...payloads) => sendUdp(port, payloads),
    /** The sum of the agent's own series that have this name and these labels. */
    async ownMetric(name, labels = {}) {
      const text = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
      return text
        .split("\n")
        .filter((line) => line.startsWith(`${name}{`) || line.startsWith(`${name} `))
        .filter((line) => Object.entries(labels).every(([key, value]) => line.includes(`${key}="${value}"`)))
        .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" ") + 1)), 0);
    },
  });
}
