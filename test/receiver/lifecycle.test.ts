import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { GaugeStore } from "../../receiver/main/gauge-store.ts";
import { runCommand, tempDir } from "../support/agent.ts";
import { recordingContext } from "../support/context.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { connectTo, startWithFile, write } from "./running.ts";

const accepted = (agent, lines) => waitFor(async () => (await agent.ownMetric("otel_statsd_accepted_lines")) === lines);

async function reload(agent, keys, result = "success") {
  const reloads = () => agent.ownMetric("otel_statsd_config_reloads", { result });
  const before = await reloads();
  agent.rewrite(keys);
  agent.child.kill("SIGHUP");
  await waitFor(async () => (await reloads()) > before);
}

test("intervals follow each other without a gap, under the Collector's scope name", async () => {
  const agent = await startWithFile({ aggregation_interval: "100ms" });
  const [first, second] = await waitFor(async () => {
    await agent.send("a:1|c");
    const points = agent.points();
    const at = points.findIndex((point, i) => points[i + 1]?.startTimeNs === point.timeNs);
    return at !== -1 && points.slice(at);
  });
  expect(first.startTimeNs).toBeLessThan(second.startTimeNs);
  expect(first.scope.name).toBe("github.com/open-telemetry/opentelemetry-collector-contrib/receiver/statsdreceiver");
});

test("a reload keeps connections, the open interval and gauges", async () => {
  const agent = await startWithFile({ transport: "tcp" });
  const socket = await connectTo({ host: "127.0.0.1", port: agent.port });
  await write(socket, "a:1|c|#id:1\ng:10|g\nhalf:");
  await accepted(agent, 2);
  await reload(agent, { transport: "tcp", drop_tags: ["id"], scope_name: "mine" });
  await write(socket, "3|c\na:2|c|#id:1\ng:+1|g\n");
  await accepted(agent, 5);
  expect(await agent.finish()).toEqual([0, ["a 2", "a{id=1} 1", "g 11", "half 3"]]);
  expect(agent.points()[0].scope.name).toBe("mine");
});

test("a reload can move the socket and change the reader, and one that cannot bind changes nothing", async () => {
  const [agent, other, port] = [await startWithFile({}), await startWithFile({}), await freePort()];
  await agent.send("a:1|c");
  await reload(agent, { endpoint: `127.0.0.1:${other.port}`, prefix: "lost." }, "failure");
  await agent.send("a:2|c");
  await reload(agent, { reader: "node" });
  await agent.send("a:4|c");
  await reload(agent, { endpoint: `127.0.0.1:${port}` });
  await sendUdp(port, "a:8|c");
  expect(await agent.finish()).toEqual([0, ["a 15"]]);
});

test.each(["auto", "node"])(
  "a crashed ingest thread (reader: %s) is restarted, and its lines are counted",
  async (reader) => {
    const hook = join(tempDir(), "crash.mjs");
    writeFileSync(hook, 'process.on("worker", (worker) => process.once("SIGUSR2", () => worker.terminate()));');
    const agent = await startWithFile({ reader }, { env: { NODE_OPTIONS: `--import=${pathToFileURL(hook)}` } });
    await agent.send("lost:1|c\nlost:1|c");
    await accepted(agent, 2);
    agent.child.kill("SIGUSR2");
    await waitFor(() => agent.stderr.includes("The ingest thread is running again"));
    await agent.send("after:1|c");
    await accepted(agent, 3);
    expect(await agent.ownMetric("otel_statsd_worker_restarts")).toBe(1);
    expect(await agent.ownMetric("otel_statsd_lost_lines")).toBe(2);
    expect(await agent.finish()).toEqual([0, ["after 1"]]);
  },
);

test("with storage, gauge values survive a clean restart, and a crash brings back no stale ones", async () => {
  const extensions = { file_storage: { directory: tempDir() } };
  const run = async (lines, signal = "SIGTERM") => {
    const agent = await startWithFile({ storage: "file_storage" }, { extensions });
    await agent.send(lines);
    return (await agent.finish(signal))[1];
  };
  await run("q:100|g|#b:2,a:{1}\nidle:7|g");
  expect(await run("q:+5|g|#a:{1},b:2")).toEqual(["q{a={1},b=2} 105"]);
  expect(await run("idle:+1|g")).toEqual(["idle 8"]);
  await run("idle:50|g", "SIGKILL");
  expect(await run("idle:+1|g")).toEqual(["idle 1"]);
});

test("stored gauges of format version 1 open, and any other format is reported", async () => {
  const { context, logs } = recordingContext("statsd");
  const load = (text) =>
    new GaugeStore({ list: async () => [], read: async () => Buffer.from(text) }, context.logger).load();
  const gauge = { name: "q", unit: "", sender: "", attributes: '{"k":"v"}', value: 1.5, lastSeenMs: 1760000000000 };
  expect(await load(JSON.stringify({ version: 1, gauges: [gauge] }))).toEqual([gauge]);
  expect(await load(JSON.stringify({ version: 2, gauges: [gauge] }))).toEqual([]);
  expect(logs).toMatchObject([{ level: "warn", error: "they are not in format version 1" }]);
});

test.each([
  ["transport: UDP", "transport"],
  ["transport: unixpacket", "transport"],
  ["endpoint: /run/statsd.sock", "transport: unixgram"],
  ["aggregation_interval: 0s", "aggregation_interval"],
  ["counter_type: double", "int, float, stochastic_int"],
  ["tls: {cert_file: a, key_file: b}", "needs transport: tcp"],
  ["timer_histogram_mapping: [{statsd_type: timer}]", "observer_type"],
  [
    "timer_histogram_mapping: [{statsd_type: timer, observer_type: gauge, histogram: {max_size: 10}}]",
    "needs observer_type: histogram",
  ],
  [
    "timer_histogram_mapping: [{statsd_type: timer, observer_type: histogram, histogram: {explicit_buckets: [{matcher_pattern: a, buckets: [1, 1]}]}}]",
    "strictly increasing",
  ],
])("%s is refused", async (keys, advice) => {
  const config = `yaml:{receivers: {statsd: {${keys}}}, exporters: {debug: {}}, service: {pipelines: {metrics: {receivers: [statsd], exporters: [debug]}}}}`;
  expect(await runCommand(["validate", "--config", config])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(advice),
  });
});
