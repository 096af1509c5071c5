import { expect, test } from "vitest";
import { freePort } from "../support/net.ts";
import { makeRig } from "../support/rig.ts";

async function setUp(settings = {}) {
  const endpoint = `127.0.0.1:${await freePort()}`;
  const get = async (path) => {
    const response = await fetch(`http://${endpoint}${path}`);
    const isJson = response.headers.get("content-type") === "application/json";
    return [response.status, await (isJson ? response.json() : response.text())];
  };
  return { rig: makeRig(), get, parts: { extensions: { health_check: { endpoint, ...settings } } } };
}

test("is alive throughout, and ready only between the start and the shutdown", async () => {
  const { rig, get, parts } = await setUp();
  const ask = () => Promise.all(["/", "/status/liveness", "/status/readiness", "/status/health"].map(get));
  const answers = [];
  rig.before = async (event) => event.includes("receiver") && answers.push(await ask());
  const agent = await rig.start(parts);
  answers.push(await ask());
  await agent.shutdown();
  expect(answers.map((round) => round.map(([code, { status }]) => `${code} ${status}`))).toEqual([
    ["503 Server not available", "200 alive", "503 starting", "503 starting"],
    ["200 Server available", "200 alive", "200 ready", "200 ok"],
    ["503 Server not available", "200 alive", "503 stopping", "503 stopping"],
  ]);
  expect(answers[1][0][1]).toMatchObject({
    upSince: expect.stringMatching(/^\d{4}-.*Z$/),
    uptime: expect.stringMatching(/^[\d.]+m?s$/),
  });
});

test("health gives each problem with its reason, while the agent stays ready", async () => {
  const { rig, get, parts } = await setUp();
  const agent = await rig.start(parts);
  const { health } = rig.contexts["exporter t"];
  health.report("export", "connection refused");
  await agent.reload(rig.config({ ...parts, receivers: { t: { failIn: "create" } } })).catch(() => {});
  const [code, body] = await get("/status/health");
  expect([code, body.status]).toEqual([503, "degraded"]);
  expect(body.reasons).toEqual([
    "the last reload failed: receivers.t: cannot be made",
    "exporter t: connection refused",
  ]);
  expect(body.components.map(({ kind, state }) => `${kind} ${state}`)).toEqual([
    "receiver ok",
    "exporter degraded",
    "extension ok",
  ]);
  expect([(await get("/"))[0], (await get("/status/readiness"))[0]]).toEqual([200, 200]);

  health.clear("export");
  await agent.reload();
  const [later, { components }] = await get("/status/health");
  expect([later, components[1].lastError.reason]).toEqual([200, "connection refused"]);
});

test("path and response_body work as in the Collector, and a reload changes them", async () => {
  const { rig, get, parts } = await setUp({ check_collector_pipeline: { enabled: true } });
  const agent = await rig.start(parts);
  expect((await get("/healthz"))[0]).toBe(200);
  expect(rig.logs().filter(({ level }) => level === "warn")).toHaveLength(1);
  Object.assign(parts.extensions.health_check, { path: "/up", response_body: { healthy: "fine" } });
  await agent.reload(rig.config(parts));
  expect(await get("/up?x=1")).toEqual([200, "fine"]);
  expect((await get("/"))[0]).toBe(404);
});
