import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { makeRig, scrapeSamples } from "../support/rig.ts";
import { waitFor } from "../support/wait.ts";

const BUILT_API = new URL("../../dist/index.js", import.meta.url);
const never = () => new Promise(() => {});
const FAILING = { receivers: { t: {}, "t/bad": { failIn: "start" } } };

test("a rollback gives a removed prometheus exporter its totals back", async () => {
  const [rig, port] = [makeRig(), await freePort()];
  const endpoint = `127.0.0.1:${port}`;
  const agent = await rig.start({ exporters: { prometheus: { endpoint } } });
  await rig.send(3);
  const renamed = rig.config({ ...FAILING, exporters: { "prometheus/new": { endpoint } } });
  await expect(agent.reload(renamed)).rejects.toThrow("cannot start");
  await rig.send(4);
  expect(Object.entries(await scrapeSamples(port))).toEqual([[expect.stringMatching(/^n/), 7]]);
});

test("a rollback gives a removed receiver its gauges back", async () => {
  const [rig, port] = [makeRig(), await freePort()];
  // The ingest thread runs only from the build.
  const built = await import(BUILT_API.href);
  const config = rig.config({ receivers: { statsd: { endpoint: `127.0.0.1:${port}` } } });
  const agent = await built.startAgent({ config, plugins: rig.plugins });
  onTestFinished(() => agent.shutdown());
  await sendUdp(port, ["depth:100|g"]);
  await expect(agent.reload(rig.config(FAILING))).rejects.toThrow("cannot start");
  await sendUdp(port, ["depth:+5|g"]);
  await agent.flush();
  expect(rig.got.t).toEqual([100, 105]);
});

test("a rollback gives a removed deltatocumulative its totals back", async () => {
  const rig = makeRig();
  const agent = await rig.start({ processors: { deltatocumulative: {} } });
  await rig.send(3);
  await expect(agent.reload(rig.config(FAILING))).rejects.toThrow("cannot start");
  await rig.send(4);
  expect(rig.got.t).toEqual([3, 7]);
});

test.each(["shutdown", "reload"])("a handover that nobody could take is closed by a %s that ends it", async (end) => {
  const rig = makeRig();
  const agent = await rig.start();
  rig.overrides["exporter t"] = { start: () => Promise.reject(new Error("disk gone")) };
  await expect(agent.reload(rig.config({ exporters: { t: { version: 1 } } }))).rejects.toThrow("disk gone");
  await (end === "shutdown" ? agent.shutdown() : agent.reload(rig.config({ exporters: { "t/2": {} } })));
  expect(rig.events.filter((event) => event.includes("exporter t ")).slice(-2)).toEqual([
    "start exporter t v0 from v0",
    "shutdown exporter t v0",
  ]);
});

test("a shutdown rolls back a reload whose component does not start, and stops that one if it ever does", async () => {
  const rig = makeRig();
  let finishStart: (() => void) | undefined;
  rig.overrides["exporter t/late"] = { start: () => new Promise((resolve) => (finishStart = resolve)) };
  const agent = await rig.start({}, { shutdownTimeoutMs: 2000 });
  const reloaded = agent.reload(rig.config({ exporters: { t: {}, "t/late": {} } })).catch((error) => error.message);
  await waitFor(() => finishStart);
  await rig.send(1);
  await agent.shutdown();
  expect(await reloaded).toBe("exporters.t/late: it took too long to start");
  expect(rig.got).toEqual({ t: [1] });
  finishStart();
  await waitFor(() => rig.events.at(-1) === "shutdown exporter t/late v0");
});

test("a shutdown does not wait for a reload whose component is never made", async () => {
  const rig = makeRig();
  const plugins = [...rig.plugins, { ...rig.plugins[2], type: "stuck", create: never }];
  const agent = await rig.start({}, { plugins, shutdownTimeoutMs: 400 });
  let reloaded: Promise<string> | undefined;
  await new Promise((resolve) => {
    plugins[4].create = () => resolve() ?? never();
    reloaded = agent.reload(rig.config({ exporters: { stuck: {} } })).catch((error) => error.message);
  });
  await agent.shutdown();
  expect(await reloaded).toBe("The agent is shutting down");
  expect(rig.events.at(-1)).toBe("shutdown exporter t v0");
});

test("a flush that waits for a dead backend leaves a shutdown time for the others", async () => {
  const rig = makeRig();
  const wasLate = [];
  rig.overrides["exporter t/dead"] = {
    flush: (deadline) => new Promise((resolve) => deadline.addEventListener("abort", resolve)),
  };
  rig.overrides["receiver t"] = { shutdown: () => new Promise((resolve) => setTimeout(resolve, 50)) };
  rig.overrides["exporter t"] = { shutdown: (deadline) => wasLate.push(deadline.aborted) };
  const agent = await rig.start({ exporters: { t: {}, "t/dead": {} } }, { shutdownTimeoutMs: 3000 });
  await Promise.all([agent.flush(), agent.shutdown()]);
  expect(wasLate).toEqual([false]);
});

test("watch notices the creation of a file that a failed config named", async () => {
  const [rig, dir] = [makeRig(), tempDir()];
  const [config, named] = [join(dir, "config.yaml"), join(dir, "version")];
  const write = (version) => writeFileSync(config, JSON.stringify(rig.config({ exporters: { t: { version } } })));
  write(0);
  const agent = await rig.start({}, { config, watch: true });
  write(`\${file:${named}}`);
  await waitFor(() => agent.status().reloadError);
  writeFileSync(named, "1");
  await waitFor(() => rig.events.at(-1) === "start exporter t v1 from v0");
  expect(rig.logs().filter(({ level }) => level === "error")).toHaveLength(1);
});

test("a plugin's stray rejection ends the command with code 1, after the open interval is delivered", async () => {
  const [backend, plugin] = [await startOtlpHttpBackend(), join(tempDir(), "stray.mjs")];
  writeFileSync(
    plugin,
    `import { defineExporter, z } from "${BUILT_API}";
    process.on("SIGUSR2", () => Promise.reject(new Error("nobody catches this")));
    export default defineExporter({ type: "stray", schema: z.object({}), create: () => ({ consume() {} }) });`,
  );
  const exporters = { otlphttp: { endpoint: backend.endpoint } };
  const agent = await startAgent({ statsd: { aggregation_interval: "1h" }, exporters }, { args: ["--plugin", plugin] });
  await agent.send("hits:3|c", "hits:4|c");
  agent.child.kill("SIGUSR2");
  expect(await agent.exited).toBe(1);
  expect(agent.stderr).toContain("nobody catches this");
  expect(backend.total("hits")).toBe(7);
});
