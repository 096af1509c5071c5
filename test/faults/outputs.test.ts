/** The built command with files that move, and with pipes whose reader is missing or has stopped. */
import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, readSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { readOtlpFile, totalOf } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { lostPoints, withHealth } from "./harness.ts";

const QUICK_STOP = ["--shutdown-timeout", "500ms"];
const SERIES = 1000;
/** Several times what a pipe holds, in any of the formats. */
const LINES = datagrams((i) => `hits:1|c|#id:${i}`);
/** Each hundred share a document, which is too long for a pipe to take in one piece by itself. */
const WIDE_LINES = datagrams((i) => `hits.${"of.a.long.name.".repeat(3)}${i}:1|c`);

function datagrams(lineOf) {
  return Array.from({ length: SERIES / 50 }, (_, part) =>
    Array.from({ length: 50 }, (_, i) => lineOf(part * 50 + i)).join("\n"),
  );
}

function makeFifo() {
  const path = join(tempDir(), "fifo");
  execFileSync("mkfifo", [path]);
  return path;
}

/** Opens a FIFO, and reads from it only when asked. */
function openReader(path) {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(fd));
  const buffer = Buffer.alloc(1 << 20);
  let text = "";
  return () => {
    try {
      text += buffer.toString("utf8", 0, readSync(fd, buffer));
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
    return text;
  };
}

test("file follows its path when the file is renamed or deleted", async () => {
  const path = join(tempDir(), "out.json");
  const agent = await startAgent({ exporters: { file: { path } } });
  const arrives = async (amount) => {
    await agent.send(`hits:${amount}|c`);
    await waitFor(() => totalOf(readOtlpFile(path), "hits") === amount);
  };
  await arrives(1);
  renameSync(path, `${path}.1`);
  await arrives(10);
  rmSync(path);
  await arrives(100);
  expect(totalOf(readOtlpFile(`${path}.1`), "hits")).toBe(1);
});

test("file on a FIFO counts what nobody reads, serves a late reader, and stops while that one is stuck", async () => {
  const [path, { extensions, reasons }] = [makeFifo(), await withHealth()];
  const agent = await startAgent({ exporters: { file: { path } }, extensions }, { args: QUICK_STOP });
  expect(await reasons()).toContain("nobody reads the FIFO");
  await agent.send("early:1|c");
  await waitFor(async () => (await agent.ownMetric("otel_statsd_dropped_points", { reason: "write_failed" })) === 1);

  const read = openReader(path);
  await agent.send("late:1|c");
  await waitFor(() => read().includes('"late"'));
  expect(await reasons()).toBe("");

  for (const round of [1, 2, 3]) {
    await agent.send(...LINES);
    await waitFor(
      async () => (await agent.ownMetric("otelcol_receiver_accepted_metric_points")) === 2 + round * SERIES,
    );
  }
  await waitFor(async () => (await reasons()).includes("is blocked"));
  expect(await agent.stop()).toBe(0);
  expect(read()).toMatch(/\n$/);
  expect(read().match(/"key":"id"/g).length + lostPoints(agent)).toBe(3 * SERIES);
});

test.each([
  ["short", LINES],
  ["long", WIDE_LINES],
])("a blocked output is reported, and awsemf counts its %s lines and leaves them whole", async (_length, sentLines) => {
  const [path, { extensions, reasons }] = [makeFifo(), await withHealth()];
  const read = openReader(path);
  const exporters = {
    awsemf: { output_destination: "stdout" },
  };
  const launcher = ["sh", "-c", 'exec "$@" > "$0"', path];
  const agent = await startAgent({ exporters, extensions }, { args: QUICK_STOP, launcher });
  await agent.send(...sentLines);
  await waitFor(async () => (await reasons()).includes("awsemf: stdout is blocked"));
  agent.writeConfig({ exporters: { awsemf: { ...exporters.awsemf, namespace: "changed" } }, extensions });
  agent.child.kill("SIGHUP");
  await waitFor(() => agent.stderr.includes("Config reloaded"));
  expect(await reasons()).toContain("awsemf: stdout is blocked");
  const sent = await agent.ownMetric("otelcol_exporter_sent_metric_points", { exporter: "awsemf" });
  expect(await agent.stop()).toBe(0);

  const lines = read().split("\n");
  expect(lines.pop()).toBe("");
  expect(lines.flatMap((line) => JSON.parse(line)._aws.CloudWatchMetrics[0].Metrics).length).toBe(sent);
  expect([sent > 0, sent + lostPoints(agent)]).toEqual([true, SERIES]);
});

test("logs and debug output that nobody reads hold up neither the metrics nor the exit", async () => {
  const [stuck, alsoStuck, unread, path] = [makeFifo(), makeFifo(), makeFifo(), join(tempDir(), "out.json")];
  const read = openReader(stuck);
  openReader(alsoStuck);
  const { extensions, reasons } = await withHealth();
  const own = { verbosity: "detailed", use_internal_logger: false, output_paths: [alsoStuck] };
  const logs = { output_paths: ["stdout", unread], sampling: { enabled: false } };
  const agent = await startAgent(
    {
      exporters: { debug: { verbosity: "normal" }, "debug/own": own, file: { path } },
      extensions,
      service: { telemetry: { logs, metrics: { level: "none" } } },
    },
    { args: QUICK_STOP, launcher: ["sh", "-c", 'exec "$@" > "$0"', stuck] },
  );
  for (const round of [1, 2, 3]) {
    await agent.send(...LINES);
    await waitFor(() => totalOf(readOtlpFile(path), "hits") === round * SERIES);
  }
  await waitFor(async () => (await reasons()).includes(`debug/own: ${alsoStuck} is blocked`));
  expect(await agent.stop()).toBe(0);
  expect(agent.stderr).toContain("not logged to its file");
  expect(read()).toMatch(/\n$/);
  expect(read()).not.toContain("Shutdown complete");
});
