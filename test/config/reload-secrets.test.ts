/** A reload must not leave the agent sending without its credentials. */
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { COMMAND, startAgent, tempDir } from "../support/agent.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { load, withBodies, writeFile } from "./support.ts";

afterEach(() => vi.unstubAllEnvs());

test.each([
  ["password: ${env:UNSET}", ["password"]],
  ["password: ${env:EMPTY}", ["password"]],
  ["password: ${env:NESTED}", ["password"]],
  ["password: ${file:BLANK_FILE}", ["password"]],
  ['headers: {authorization: "Bearer ${UNSET}"}', ["authorization"]],
  ["headers: ${env:UNSET}", ["headers"]],
  ["password: ${env:UNSET:-}", []],
  ["password: ''", []],
  ["url: ${env:UNSET}", []],
])("%s leaves blank: %j", async (line, keys) => {
  vi.stubEnv("EMPTY", "");
  vi.stubEnv("NESTED", "${env:UNSET}");
  const plan = await load(withBodies([], [line.replace("BLANK_FILE", writeFile("\n"))]));
  expect(plan.blankSecrets.map(({ path }) => path.at(-1))).toEqual(keys);
});

test("a reload that would send an empty token fails, and the old token stays in use", async () => {
  const backend = await startOtlpHttpBackend();
  const withToken = (name, extra = {}) => {
    const headers = { authorization: `Bearer \${env:${name}}`, "x-optional": "${env:NEVER_SET}", ...extra };
    return { exporters: { otlphttp: { endpoint: backend.endpoint, headers } } };
  };
  const agent = await startAgent(withToken("TOKEN"), { env: { TOKEN: "old" } });
  agent.writeConfig(withToken("NEW_TOKEN"));
  agent.child.kill("SIGHUP");
  await waitFor(() => agent.stderr.includes("Reload failed"));
  expect(agent.stderr).toContain("headers.authorization: would lose its secret: env:NEW_TOKEN is unset");
  await agent.send("a:1|c");
  await waitFor(() => backend.total("a") === 1);
  expect(backend.requests.at(-1).headers.authorization).toBe("Bearer old");

  // A header that has been blank from the start does not block a reload.
  agent.writeConfig(withToken("TOKEN", { "x-new": "1" }));
  agent.child.kill("SIGHUP");
  await waitFor(() => agent.stderr.includes("Config reloaded"));
});

test.runIf(process.platform === "linux")("systemctl reload fails when the agent's own reload would", async () => {
  const dir = tempDir();
  const unit = readFileSync("deploy/systemd/otel-statsd.service", "utf8")
    .replace(/(?:\/etc|%t)\/otel-statsd/g, dir)
    .replaceAll("/usr/bin/env otel-statsd", `${process.execPath} ${COMMAND}`);
  /** Runs the unit's commands as systemd does: in order, up to the first that fails. */
  const run = (key, env = {}) => {
    const commands = unit.match(new RegExp(`(?<=^${key}=).*`, "gm")).filter((command) => !command.includes("MAINPID"));
    return spawnSync("sh", ["-ec", commands.join("\n")], { env: { ...process.env, ...env }, encoding: "utf8" });
  };
  const config = {
    receivers: { statsd: null },
    exporters: { otlphttp: { endpoint: "http://127.0.0.1:9", headers: { authorization: "${env:TOKEN}" } } },
    service: { pipelines: { metrics: { receivers: ["statsd"], exporters: ["otlphttp"] } } },
  };
  writeFileSync(join(dir, "config.yaml"), JSON.stringify(config));
  writeFileSync(join(dir, "environment"), "");
  expect(run("ExecStartPre").status).toBe(0);
  expect(run("ExecReload")).toMatchObject({ status: 1, stderr: expect.stringContaining("would lose its secret") });

  // systemd gives these commands the new file, which the running agent has never seen.
  writeFileSync(join(dir, "environment"), "TOKEN=new\n");
  const refused = { status: 1, stderr: expect.stringContaining("systemctl restart") };
  expect(run("ExecReload", { TOKEN: "new" })).toMatchObject(refused);
  expect(run("ExecStartPre").status).toBe(0);
  expect(run("ExecReload", { TOKEN: "new" }).status).toBe(0);
});
