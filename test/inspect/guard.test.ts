import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { schema } from "../../extensions/inspect/config.ts";
import { runCommand, tempDir } from "../support/agent.ts";
import { startInspected } from "./harness.ts";

const ROUTES = ["status", "traffic", "metrics?minWindowMs=1", "history?name=a", "tags", "recent", "tap", "flush"];

test("listening beyond loopback needs a token", async () => {
  const isValid = (config) => schema.safeParse(config).success;
  for (const endpoint of ["localhost:1", "127.0.0.1:1", "127.9.9.9:1", "[::1]:1"])
    expect(isValid({ endpoint })).toBe(true);
  for (const endpoint of [":1", "0.0.0.0:1", "[::]:1", "192.0.2.1:1", "127.0.0.1.example:1"]) {
    expect(isValid({ endpoint }), endpoint).toBe(false);
    expect(isValid({ endpoint, token: "" })).toBe(false);
    expect(isValid({ endpoint, token: "t0ken" })).toBe(true);
    expect(isValid({ endpoint, token_file: "file" })).toBe(true);
  }
  const { code, stderr } = await runCommand([
    "validate",
    "--config=config.example.yaml",
    "--set=extensions.inspect.endpoint=0.0.0.0:8127",
  ]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/extensions.inspect.endpoint: .*set token or token_file/)]);
});

test("only GET, known hosts and sound parameters are answered", async () => {
  const cors = { allowed_origins: ["http://friend.test"] };
  const agent = await startInspected({ inspect: { allowed_hosts: ["Agent.test"], cors } });
  const statusOf = async (path, options) => (await agent.open(path, options)).statusCode;

  for (const path of ["/", "/api/v1/status"]) {
    for (const host of ["localhost:1", "agent.TEST", "[::1]:8127", "192.0.2.1"]) {
      expect(await statusOf(path, { headers: { host } }), host).toBe(200);
    }
    for (const host of ["other.test:8127", "localhost.other.test", "127.0.0.1.other.test", "localhost:1@other.test"]) {
      expect(await statusOf(path, { headers: { host } }), host).toBe(403);
    }
    for (const method of ["POST", "PUT", "DELETE"]) expect(await statusOf(path, { method })).toBe(405);
  }
  const fromSite = (origin) => statusOf("/api/v1/status", { headers: { origin, "sec-fetch-site": "cross-site" } });
  expect([await fromSite("http://other.test"), await fromSite("http://friend.test")]).toEqual([403, 200]);

  expect(await agent.api("metrics?limit=0")).toEqual({ error: "limit must be a whole number from 1 to 1000" });
  expect(await agent.api("history")).toEqual({ error: "name is needed" });
  expect(await statusOf(`/api/v1/tap?match=${"*".repeat(257)}`)).toBe(400);
  for (const path of ["/api/v1/constructor", "/status"]) expect(await statusOf(path)).toBe(404);

  const page = await agent.open("/");
  expect(page.headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'sha256-[^ ]+'; /);
  expect(await text(page)).not.toMatch(/<[^<>]+ (src|href)="(?!data:)/);
});

test("a token guards every route, and commands take it from the environment, a file or the config", async () => {
  const token_file = join(tempDir(), "token");
  writeFileSync(token_file, "s3cret-token\n");
  const agent = await startInspected({ inspect: { token_file } });
  const statusOf = async (route, authorization) =>
    (await agent.open(`/api/v1/${route}`, { headers: authorization ? { authorization } : {} })).statusCode;
  for (const route of ROUTES) {
    for (const wrong of [undefined, "Bearer s3cret-toke", "Bearer s3cret-token2", "Basic s3cret-token"]) {
      expect(await statusOf(route, wrong), route).toBe(401);
    }
    expect(await statusOf(route, "bearer s3cret-token"), route).toBe(200);
  }

  const without = agent.command(["status"]);
  const codes = await Promise.all([
    without.exited,
    agent.command(["status"], { env: { OTEL_STATSD_INSPECT_TOKEN: "s3cret-token" } }).exited,
    agent.command(["status", "--token-file", token_file]).exited,
    runCommand(["status", "--config", agent.configFile]).then(({ code }) => code),
  ]);
  expect(codes).toEqual([1, 0, 0, 0]);
  expect(without.stderr).toContain("a bearer token is needed; set OTEL_STATSD_INSPECT_TOKEN or --token-file");

  writeFileSync(token_file, "rotated");
  expect([await statusOf("status", "Bearer s3cret-token"), await statusOf("status", "Bearer rotated")]).toEqual([
    401, 200,
  ]);
  expect(agent.stderr).not.toContain("s3cret");
});
