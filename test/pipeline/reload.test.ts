import { mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { tempDir } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { makeRig, numbered, scrapeSamples } from "../support/rig.ts";
import { waitFor } from "../support/wait.ts";

async function started(parts = {}, options = {}) {
  const rig = makeRig();
  const agent = await rig.start(parts, options);
  rig.events.length = 0;
  return { rig, agent, reload: (changed) => agent.reload(rig.config({ ...parts, ...changed })) };
}

test("only what changed is replaced, with a handover; what is gone is shut down", async () => {
  const { rig, reload } = await started({ exporters: { t: {}, "t/same": {}, "t/gone": {} } });
  await reload({ exporters: { t: { version: 1 }, "t/same": {}, "t/new": {} } });
  expect(rig.events).toEqual([
    "handOver exporter t v0",
    "shutdown exporter t/gone v0",
    "start exporter t v1 from v0",
    "start exporter t/new v0",
  ]);
  await rig.send(5);
  expect(rig.got).toEqual({ t: [5], "t/same": [5], "t/new": [5] });
});

test("a component is replaced with the extension that it uses", async () => {
  const { rig, reload } = await started({ exporters: { t: { uses: "t" }, "t/2": {} }, extensions: { t: {} } });
  await reload({ extensions: { t: { version: 1 } } });
  expect(rig.events).toEqual([
    "handOver exporter t v0",
    "handOver extension t v0",
    "start extension t v1 from v0",
    "start exporter t v0 from v0",
  ]);
});

test("a bad config touches nothing, and is logged, counted and shown until a reload succeeds", async () => {
  const port = await freePort();
  const { rig, agent, reload } = await started({ metrics: { address: `127.0.0.1:${port}` } });
  await expect(reload({ exporters: { t: { verison: 1 } } })).rejects.toThrow("verison");
  await expect(reload({ exporters: { t: { failIn: "create" } } })).rejects.toThrow("exporters.t: cannot be made");
  expect(rig.events).toEqual([]);
  expect(agent.status().reloadError).toBe("exporters.t: cannot be made");
  expect(rig.logs().at(-1)).toMatchObject({ level: "error", problems: ["exporters.t: cannot be made"] });
  await agent.reload();
  expect(agent.status().reloadError).toBeUndefined();
  expect(await scrapeSamples(port)).toMatchObject({
    'otel_statsd_config_reloads{result="failure"}': 2,
    'otel_statsd_config_reloads{result="success"}': 1,
  });
});

test("when a new component cannot start, the old config starts again with what was handed over", async () => {
  const { rig, agent, reload } = await started({ exporters: { t: {}, "t/gone": {} } });
  const changed = { receivers: { t: { version: 1, failIn: "start" } }, exporters: { t: { version: 1 }, "t/new": {} } };
  await expect(reload({ ...changed, logs: { level: "error" } })).rejects.toThrow("receivers.t: cannot start");
  expect(rig.events.slice(-6)).toEqual([
    "shutdown receiver t v1",
    "shutdown exporter t/new v0",
    "handOver exporter t v1",
    "start exporter t v0 from v1",
    "start exporter t/gone v0",
    "start receiver t v0 from v0",
  ]);
  await rig.send(1);
  expect(rig.got).toEqual({ t: [1], "t/gone": [1] });
  await agent.shutdown();
  expect(rig.logs().at(-1).msg).toBe("Shutdown complete");
});

test("a component that fails in the rollback too shows as degraded, and the next reload mends it", async () => {
  const { rig, agent, reload } = await started();
  rig.overrides["exporter t"] = { start: () => Promise.reject(new Error("disk gone")) };
  await expect(reload({ exporters: { t: { version: 1 } } })).rejects.toThrow("disk gone");
  expect(agent.status().components[1]).toMatchObject({ state: "degraded", reasons: ["could not start: disk gone"] });
  rig.overrides = {};
  await agent.reload();
  expect(rig.events.at(-1)).toBe("start exporter t v0 from v0");
  await rig.send(1);
  expect(rig.got.t).toEqual([1]);
});

test("no sequence of reloads, good or bad, loses or reorders a batch", async () => {
  const component = fc.record({ version: fc.nat(1), holds: fc.boolean() });
  const step = fc.record({
    receiver: fc.nat(1),
    exporter: fc.nat(1),
    processors: fc.dictionary(fc.constantFrom("t/1", "t/2", "t/3"), component),
    failing: fc.option(fc.constantFrom("receivers", "processors", "exporters"), { freq: 2 }),
  });
  const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 5 }), async (steps) => {
    const { rig, agent, reload } = await started();
    let sent = 0;
    rig.before = async (event) => {
      // A receiver sends nothing after its own shutdown.
      if (agent.status().state === "running" || event.startsWith("shutdown receiver")) rig.send(sent++);
      await nextTurn();
    };
    for (const { receiver, exporter, processors, failing } of steps) {
      const parts = { receivers: { t: { version: receiver } }, exporters: { t: { version: exporter } }, processors };
      if (failing) parts[failing] = { ...parts[failing], "t/bad": { failIn: "start" } };
      rig.send(sent++);
      expect(
        await reload(parts).then(
          () => null,
          () => failing,
        ),
      ).toBe(failing);
      expect(agent.status().reloadError === undefined).toBe(failing === null);
    }
    await agent.shutdown();
    expect(rig.got.t).toEqual(Array.from({ length: sent }, (_, i) => i));
  });
  await fc.assert(property);
});

test("a flush that has begun ends in the config that it began in", async () => {
  const { rig, reload } = await started({ exporters: { "t/old": {} } });
  await rig.send(numbered(1, { partial: true }));
  const reloaded = reload({ exporters: { "t/new": {} } });
  await waitFor(() => rig.contexts["exporter t/new"]);
  await nextTurn();
  rig.send(2);
  rig.send(3);
  await reloaded;
  expect(rig.got).toEqual({ "t/old": [1, 2], "t/new": [3] });
});

test("a removed exporter with a queue drains in the background, and shutdown waits for it", async () => {
  const rig = makeRig();
  let drained = () => {};
  const queue = () => ({ size: 1, capacity: 1, bytes: 1 });
  rig.overrides["exporter t/slow"] = { queue, shutdown: () => new Promise((resolve) => (drained = resolve)) };
  const agent = await rig.start({ exporters: { "t/slow": {} } }, { shutdownTimeoutMs: 60_000 });
  await agent.reload(rig.config());
  await rig.send(1);
  expect(rig.got).toEqual({ t: [1] });
  const stopped = agent.shutdown();
  await waitFor(() => rig.events.includes("shutdown exporter t v0"));
  expect(rig.logs().at(-1).msg).toBe("Shutting down");
  drained();
  await stopped;
});

test("reloads take turns, also with the shutdown", async () => {
  const { rig, agent, reload } = await started();
  const to = (version) => reload({ exporters: { t: { version } } });
  let late: unknown;
  rig.before = async (event) => {
    if (event.startsWith("start exporter t v2")) late = Promise.allSettled([agent.shutdown(), to(3)]);
    await nextTurn();
  };
  await Promise.all([to(1), to(2)]);
  expect((await late)[1].reason.message).toBe("The agent has been shut down");
  expect(rig.events).toEqual([
    "handOver exporter t v0",
    "start exporter t v1 from v0",
    "handOver exporter t v1",
    "start exporter t v2 from v1",
    "shutdown receiver t v0",
    "shutdown exporter t v2",
  ]);
});

test("a changed log level reaches the components that keep running", async () => {
  const { rig, reload } = await started();
  const { logger } = rig.contexts["exporter t"];
  logger.debug("before");
  await reload({ logs: { level: "DEBUG" } });
  logger.debug("after");
  expect(rig.logs().filter(({ level }) => level === "debug")).toMatchObject([{ msg: "after", exporter: "t" }]);
});

test("watch follows a write, a rename, a file that the config names, and Kubernetes' link swap", async () => {
  const rig = makeRig();
  const dir = tempDir();
  const at = (name) => join(dir, name);
  const text = (version) => JSON.stringify(rig.config({ exporters: { t: { version } } }));
  const mount = (name, content) => {
    mkdirSync(at(name));
    writeFileSync(at(`${name}/config.yaml`), content);
    symlinkSync(name, at("..data_tmp"));
    renameSync(at("..data_tmp"), at("..data"));
  };
  const reaches = (version) => waitFor(() => rig.events.at(-1).startsWith(`start exporter t v${version}`));
  mount("..1", text(0));
  symlinkSync("..data/config.yaml", at("config.yaml"));
  const agent = await rig.start({}, { config: at("config.yaml"), watch: true });

  mount("..2", text(1));
  await reaches(1);
  writeFileSync(at("config.yaml"), "receivers: [");
  await waitFor(() => agent.status().reloadError);
  writeFileSync(at("version"), "2");
  writeFileSync(at("config.yaml.new"), text(`\${file:${at("version")}}`));
  renameSync(at("config.yaml.new"), at("config.yaml"));
  await reaches(2);
  writeFileSync(at("version"), "3");
  await reaches(3);
  expect(rig.logs().filter(({ msg }) => msg === "Config reloaded")).toHaveLength(3);
});
