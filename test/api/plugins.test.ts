import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { checkedProtocol } from "../../api/checked-protocol.ts";
import { defineExporter, definePushExporter, startAgent, z } from "../../index.ts";
import { runCommand, tempDir } from "../support/agent.ts";
import { batchOf, counter, point } from "../support/batches.ts";
import { freePort } from "../support/net.ts";
import { makeRig, scrapeSamples } from "../support/rig.ts";
import { waitFor } from "../support/wait.ts";

const API = new URL("../../dist/index.js", import.meta.url);
const ZOD = JSON.stringify(new URL("../../node_modules/zod", import.meta.url).pathname);
const factory = (type) =>
  `{ kind: "exporter", type: "${type}", schema: z.object({}), create: () => ({ consume() {} }) }`;
const esm = (exported) => `import { z } from "${API}"; export ${exported};`;

function project(files) {
  const cwd = tempDir();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  return (...plugins) => runCommand(["components", ...plugins.flatMap((plugin) => ["--plugin", plugin])], { cwd });
}

test("plugins load from files and from the working directory's packages, as ESM or CommonJS", async () => {
  const { code, stdout, stderr } = await project({
    "a b#.mjs": esm(`default [${factory("from_file")}]`),
    "node_modules/@acme/esm/package.json": '{"type":"module","exports":{".":{"import":"./main.js"}}}',
    "node_modules/@acme/esm/main.js": esm(`const one = ${factory("from_esm")}; export default one`),
    "node_modules/cjs/index.js": `const z = require(${ZOD}); Object.assign(exports, { one: ${factory("from_cjs")} });`,
  })("a b#.mjs", "@acme/esm", "cjs", "cjs");
  expect(code, stderr).toBe(0);
  expect(new Set(stdout.match(/from_\w+/g))).toEqual(new Set(["from_file", "from_esm", "from_cjs"]));
});

test("every bad plugin is reported at once, without a stack trace", async () => {
  const { code, stderr } = await project({
    "empty.mjs": "export default 1;",
    "throws.mjs": 'throw new Error("no licence");',
    "clash.mjs": esm(`default ${factory("debug")}`),
    "type.mjs": esm(`default ${factory("a/b")}`),
    "schema.mjs": esm(`default { ...${factory("x")}, schema: {} }`),
  })("./missing.mjs", "not-installed", "./empty.mjs", "./throws.mjs", "./clash.mjs", "./type.mjs", "./schema.mjs");
  expect(code).toBe(1);
  for (const problem of [
    "./missing.mjs: there is no file",
    "not-installed: no such package",
    "./empty.mjs: exports no factory",
    "./throws.mjs: no licence",
    './clash.mjs: there is already an exporter of type "debug"',
    "./type.mjs: its exporter needs a type",
    './schema.mjs: its exporter "x" needs a schema',
  ]) {
    expect(stderr).toContain(problem);
  }
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("a plugin that makes the wrong thing is a config error", async () => {
  const rig = makeRig();
  const schema = z.strictObject({});
  const plugins = [
    ...rig.plugins,
    { kind: "exporter", type: "bare", schema, create: () => ({}) },
    definePushExporter({ type: "push", schema, create: () => ({ send() {} }) }),
  ];
  await expect(startAgent({ plugins, config: rig.config({ exporters: { bare: {}, push: {} } }) })).rejects.toThrow(
    /exporters.bare: .* a consume function\nexporters.push: .* format, encode and send/,
  );
});

test("a push exporter's schema keeps its own rules, and cannot take the queue's keys", () => {
  const define = (schema) => definePushExporter({ type: "push", schema, create: () => ({}) });
  const { schema } = define(z.strictObject({ n: z.int() }).refine(({ n }) => n > 0, "too small"));
  expect(schema.parse({ n: 1 })).toMatchObject({ timeout: 5000, sending_queue: { enabled: true } });
  expect(() => schema.parse({ n: 0 })).toThrow("too small");
  expect(() => define(z.strictObject({ timeout: z.int() }))).toThrow('may not have "timeout"');
});

const request = { body: Buffer.from("x"), points: 1 };
const SENT = 'otelcol_exporter_sent_metric_points{exporter="push"}';
const dropped = (reason) => `otel_statsd_dropped_points{exporter="push",reason="${reason}"}`;

test.each([
  ["send returns null", { send: async () => null }, SENT],
  ["send returns a client's response", { send: async () => ({ status: 200, message: "OK" }) }, SENT],
  ["encode is async", { encode: async () => [request] }, SENT],
  ["a partial success has no reason", { send: async () => ({ rejectedPoints: 1 }) }, dropped("rejected")],
  ["a body is text", { encode: () => [{ body: "x", points: 1 }] }, dropped("encode_failed")],
  ["a request has no points", { encode: () => [{ body: request.body }] }, dropped("encode_failed")],
])("a push exporter's point is accounted for when %s", async (_mistake, members, series) => {
  const [rig, port] = [makeRig(), await freePort()];
  const create = () => ({ format: "x/1", encode: () => [request], send: async () => {}, ...members });
  const plugins = [...rig.plugins, definePushExporter({ type: "push", schema: z.strictObject({}), create })];
  const agent = await rig.start({ exporters: { push: {} }, metrics: { address: `127.0.0.1:${port}` } }, { plugins });
  await rig.send(1);
  await agent.flush();
  expect((await scrapeSamples(port))[series]).toBe(1);
  expect(rig.logs().map(({ msg }) => msg)).not.toContain("The backend accepted a request with a warning");
});

test("a field named queue, or a question that throws, breaks neither the status nor the receiver's timer", async () => {
  const rig = makeRig();
  const fail = () => {
    throw new Error("not connected");
  };
  const exporter = (type, members) =>
    defineExporter({ type, schema: z.strictObject({}), create: () => ({ consume() {}, ...members }) });
  const plugins = [...rig.plugins, exporter("a", { queue: [] }), exporter("b", { queue: fail, underPressure: fail })];
  const agent = await rig.start({ exporters: { a: {}, b: {} } }, { plugins });
  expect(agent.status().components.map(({ state }) => state)).toEqual(["ok", "ok", "ok"]);
  expect(rig.contexts["receiver t"].next.underPressure()).toBe(false);
  expect(rig.logs().at(-1)).toMatchObject({ exporter: "b", error: "not connected" });
});

test("a batch that the shutdown deadline finds half encoded is counted as lost only for the other half", async () => {
  const [rig, sent] = [makeRig(), []];
  const create = () => ({
    format: "x/1",
    async *encode() {
      yield request;
      await new Promise(() => {});
    },
    send: async ({ points }) => void sent.push(points),
  });
  const plugins = [...rig.plugins, definePushExporter({ type: "push", schema: z.strictObject({}), create })];
  const agent = await rig.start({ exporters: { push: {} } }, { plugins, shutdownTimeoutMs: 100 });
  rig.send(batchOf(["a", "b", "c"].map((name) => counter(name, [point(1)]))));
  await waitFor(() => sent.length > 0);
  await agent.shutdown();
  expect(sent).toEqual([1]);
  expect(rig.logs().filter(({ level }) => level === "error")).toMatchObject([{ points: 2 }]);
});

test("a push exporter's optional members and arguments are passed on", async () => {
  const [send, progress, signal] = [vi.fn(), vi.fn(), new AbortController().signal];
  const own = { format: "x/1", url: "https://backend", encode: () => [], send, exportedAs: () => "names" };
  const protocol = checkedProtocol(own);
  await protocol.send(request, signal, progress);
  for (const points of [Number.NaN, -1, 2, 1]) send.mock.calls[0][2](points);
  expect(progress.mock.calls).toEqual([[1]]);
  expect([protocol.url, protocol.exportedAs(batchOf([]))]).toEqual([own.url, "names"]);
});
