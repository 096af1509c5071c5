import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadCatalog } from "../../api/catalog.ts";
import { loadPlan } from "../../pipeline/plan/load.ts";
import { validatePlan } from "../../pipeline/validate.ts";
import { tempDir } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { makeRig, numbered, scrapeSamples } from "../support/rig.ts";

const never = () => new Promise(() => {});

test("starts downstream first, stops upstream first, and leaves unused components alone", async () => {
  const rig = makeRig();
  const agent = await rig.start({
    processors: { "t/1": { holds: true }, "t/2": { holds: true } },
    exporters: { t: {}, "t/unused": {} },
    extensions: { t: {} },
    pipelines: { metrics: { receivers: ["t"], processors: ["t/1", "t/2"], exporters: ["t"] } },
  });
  await rig.send(7);
  await Promise.all([agent.shutdown(), agent.shutdown()]);
  const order = ["extension t", "exporter t", "processor t/2", "processor t/1", "receiver t"];
  expect(rig.events).toEqual([
    ...order.map((name) => `start ${name} v0`),
    ...order.toReversed().map((name) => `shutdown ${name} v0`),
  ]);
  expect(rig.got).toEqual({ t: [7] });
});

test("pipelines share receivers and exporters, have their own processors, and copy no batch", async () => {
  const rig = makeRig();
  const seen = [];
  rig.overrides["exporter t/same"] = { consume: (batch) => void seen.push(batch) };
  const port = await freePort();
  await rig.start({
    receivers: { "t/a": { transport: "udp" }, "t/b": {} },
    processors: { t: {} },
    exporters: { t: {}, "t/same": {} },
    pipelines: {
      metrics: { receivers: ["t/a"], processors: ["t"], exporters: ["t", "t/same"] },
      "metrics/2": { receivers: ["t/a", "t/b"], processors: ["t"], exporters: ["t"] },
    },
    metrics: { address: `127.0.0.1:${port}` },
  });
  const batch = numbered(1);
  await rig.send(batch, "t/a");
  await rig.send(2, "t/b");
  expect(rig.got.t).toEqual([1, 1, 2]);
  expect(seen).toHaveLength(1);
  expect(seen[0]).toBe(batch);
  expect(rig.events.filter((event) => event.includes("processor"))).toHaveLength(2);
  expect(rig.events).toHaveLength(6);
  expect(await scrapeSamples(port)).toMatchObject({
    'otelcol_receiver_accepted_metric_points{receiver="t/a",transport="udp"}': 1,
    'otelcol_receiver_accepted_metric_points{receiver="t/b"}': 1,
    'otelcol_processor_incoming_items{otel_signal="metrics",processor="t"}': 3,
    'otelcol_processor_outgoing_items{otel_signal="metrics",processor="t"}': 3,
  });
});

test("a refusal is counted once, by whoever refused, and costs no other exporter its batch", async () => {
  const rig = makeRig();
  rig.overrides["exporter t/throws"] = { consume: () => JSON.parse("{") };
  rig.overrides["exporter t/rejects"] = { consume: () => Promise.reject(new Error("no room")) };
  const port = await freePort();
  const agent = await rig.start({
    receivers: { t: {}, "t/b": {} },
    processors: { t: {} },
    exporters: { "t/throws": {}, "t/rejects": {}, t: {} },
    pipelines: {
      metrics: { receivers: ["t"], exporters: ["t/throws", "t"] },
      "metrics/b": { receivers: ["t/b"], processors: ["t"], exporters: ["t/rejects"] },
    },
    metrics: { address: `127.0.0.1:${port}` },
  });
  await rig.send(1);
  await expect(rig.send(2, "t/b")).rejects.toThrow("refused");
  expect(rig.got.t).toEqual([1]);
  const samples = await scrapeSamples(port);
  expect(Object.entries(samples).filter(([name]) => name.includes("dropped"))).toEqual([
    ['otel_statsd_dropped_points{exporter="t/throws",reason="refused"}', 1],
    ['otel_statsd_dropped_points{exporter="t/rejects",reason="refused"}', 1],
  ]);
  expect(samples['otelcol_receiver_refused_metric_points{receiver="t/b"}']).toBe(1);
  expect(samples['otelcol_receiver_refused_metric_points{receiver="t"}']).toBe(0);
  const failing = agent.status().components.find(({ id }) => id === "t/rejects");
  expect(failing).toMatchObject({ state: "degraded", reasons: ["refused a batch: no room"] });
});

test("an exporter that hangs holds up neither the others nor the shutdown, which logs its loss", async () => {
  const rig = makeRig();
  rig.overrides["exporter t/hangs"] = { consume: never, shutdown: never };
  const agent = await rig.start({ exporters: { "t/hangs": {}, t: {} } }, { shutdownTimeoutMs: 50 });
  const values = Array.from({ length: 200 }, (_, i) => i);
  for (const value of values) await rig.send(value);
  await agent.shutdown();
  expect(rig.got.t).toEqual(values);
  expect(rig.events).toContain("shutdown exporter t v0");
  expect(rig.logs().filter(({ level }) => level === "error")).toMatchObject([
    { exporter: "t/hangs", points: 200 },
    { exporter: "t/hangs", msg: "Did not stop by the deadline" },
  ]);
});

test("needsWholeFlush and underPressure reach the receivers through processors, and follow a reload", async () => {
  const rig = makeRig();
  let pressure = false;
  rig.overrides["exporter t/needy"] = { needsWholeFlush: true, underPressure: () => pressure };
  const agent = await rig.start({ processors: { t: {} }, exporters: { t: {}, "t/needy": {} } });
  const nexts = [rig.contexts["receiver t"].next, rig.contexts["processor t"].next];
  const read = () => nexts.flatMap((next) => [next.needsWholeFlush, next.underPressure()]);
  expect(read()).toEqual([true, false, true, false]);
  pressure = true;
  expect(read()).toEqual([true, true, true, true]);
  await agent.reload(rig.config({ processors: { t: {} } }));
  expect(read()).toEqual([false, false, false, false]);
});

test("flush empties the processors in order", async () => {
  const rig = makeRig();
  const agent = await rig.start({ processors: { "t/1": { holds: true }, "t/2": { holds: true } } });
  await rig.send(1);
  expect(rig.got).toEqual({});
  await agent.flush();
  expect(rig.got.t).toEqual([1]);
});

test("an extension observes batches until it stops, and its failure costs none", async () => {
  const rig = makeRig();
  await rig.start({ extensions: { t: {} } });
  const { host } = rig.contexts["extension t"];
  const seen = [];
  host.observe(() => JSON.parse("{"));
  const stop = host.observe((id) => seen.push(id));
  await rig.send(1);
  stop();
  await rig.send(2);
  expect(seen).toEqual(["t"]);
  expect(rig.got.t).toEqual([1, 2]);
});

test("a failed start stops what had started, and names the component", async () => {
  const rig = makeRig();
  await expect(rig.start({ processors: { t: { failIn: "start" } } })).rejects.toMatchObject({
    name: "ConfigError",
    message: "processors.t: cannot start",
  });
  expect(rig.events).toEqual(["start exporter t v0", "shutdown processor t v0", "shutdown exporter t v0"]);
});

test("validatePlan starts nothing, and reports each problem once with its position", async () => {
  const rig = makeRig();
  const yaml = `receivers:
  t: {failIn: create}
processors:
  t: {failIn: create}
exporters:
  t: {uses: t/off}
  t/2: {uses: t}
extensions:
  t: {failIn: create}
  t/off:
service:
  extensions: [t]
  pipelines:
    metrics: {receivers: [t], processors: [t], exporters: [t]}
    metrics/2: {receivers: [t], processors: [t], exporters: [t/2]}`;
  const file = join(tempDir(), "config.yaml");
  writeFileSync(file, yaml);
  const plan = await loadPlan({ sources: [file] }, await loadCatalog(rig.plugins));
  const { problems } = await validatePlan(plan).catch((error) => error);
  expect(problems.map(({ position, message }) => `${position.slice(file.length)} ${message}`)).toEqual([
    ":9:3 cannot be made",
    ':6:3 the extension "t/off" does not run; add it to service.extensions',
    ":4:3 cannot be made",
    ":2:3 cannot be made",
  ]);
  expect(rig.events).toEqual([]);
});
