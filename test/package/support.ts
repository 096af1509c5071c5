/** What the tests of every kind of package share. */
import { execFile } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect } from "vitest";
import { tempDir } from "../support/agent.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpGrpcBackend } from "../support/otlp.ts";
import { spawnProgram } from "../support/program.ts";
import { waitFor } from "../support/wait.ts";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
export const MANIFEST = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));

/** Emulation on a busy machine is this slow. */
const PATIENCE_MS = 240_000;

export async function run(cwd, command, ...args) {
  // `npm run` describes the checkout in its variables, which would steer the npm that a test starts.
  const own = /^(npm_(package|lifecycle|config_local_prefix)|GIT_)/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)));
  const { stdout } = await promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 26 }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

const COMMONJS_PLUGIN = `const { defineProcessor, z } = require("otel-statsd");
  exports.pass = defineProcessor({ type: "pass", schema: z.strictObject({}), create: (_, { next }) => ({
    consume: (batch) => next.consume(batch),
  }) });`;

/**
 * Takes lines to OTLP and Prometheus through two plugins that import the package, one as ESM and one as CommonJS.
 * They lie in `cwd`, which by default has no node_modules.
 */
export async function expectMainJob([command, ...launch], { cwd = tempDir(), env = {}, reader = "recvmmsg" } = {}) {
  const backend = await startOtlpGrpcBackend();
  const [port, scrapePort, ownPort, inspectPort] = [
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const config = {
    receivers: { statsd: { endpoint: `127.0.0.1:${port}`, aggregation_interval: "200ms" } },
    processors: { prefix: { text: "shop." }, pass: {} },
    exporters: {
      otlp: { endpoint: `127.0.0.1:${backend.port}`, tls: { insecure: true }, timeout: "2m" },
      prometheus: { endpoint: `127.0.0.1:${scrapePort}` },
    },
    extensions: { inspect: { endpoint: `127.0.0.1:${inspectPort}` } },
    service: {
      extensions: ["inspect"],
      pipelines: {
        metrics: { receivers: ["statsd"], processors: ["prefix", "pass"], exporters: ["otlp", "prometheus"] },
      },
      telemetry: { metrics: { address: `127.0.0.1:${ownPort}` } },
    },
  };
  writeFileSync(join(cwd, "config.yaml"), JSON.stringify(config));
  cpSync(join(CHECKOUT, "docs/examples/plugin.mjs"), join(cwd, "plugin.mjs"));
  writeFileSync(join(cwd, "plugin.cjs"), COMMONJS_PLUGIN);
  const args = "--config config.yaml --plugin ./plugin.mjs --plugin ./plugin.cjs --shutdown-timeout 2m".split(" ");
  const agent = spawnProgram(command, [...launch, ...args], { cwd, env });
  const hasSettled = () => agent.stderr.includes("Everything is ready") || agent.child.exitCode !== null;
  await waitFor(hasSettled, "the agent", PATIENCE_MS);
  expect(agent.child.exitCode, agent.stderr).toBeNull();
  expect(agent.stderr).toMatch(new RegExp(`Listening for StatsD.*"${reader}"`));

  const page = async (at) => (await fetch(`http://127.0.0.1:${at}/metrics`)).text();
  // One call of the native reader takes 64 datagrams at most, so a wrong layout of its headers would show here.
  for (let count = 1; count <= 100; count++) await sendUdp(port, `burst:${count}|c`);
  await sendUdp(port, ["orders:3|c", "orders:2|c|@0.5"]);
  const hasTotal = async () => /^shop_orders_total.* 7$/m.test(await page(scrapePort));
  await waitFor(hasTotal, "the total in a scrape", PATIENCE_MS);
  expect(await page(ownPort)).toMatch(/^otelcol_receiver_accepted_metric_points.* [1-9]\d*$/m);
  expect(await (await fetch(`http://127.0.0.1:${inspectPort}/`)).text()).toContain("Find a metric");
  await sendUdp(port, "orders:1|c");
  expect(await agent.stop(), agent.stderr).toBe(0);
  expect([backend.total("shop.orders"), backend.total("shop.burst")]).toEqual([8, 5050]);
}

/** Every component and every dependency loads, so nothing needs a file that only the checkout has. */
export async function expectComponentsToLoad(node, root) {
  const script = `for (const name of ${JSON.stringify(Object.keys(MANIFEST.dependencies))}) await import(name);
    for (const entry of (await import("./dist/registry.js")).builtIns) console.log((await entry.load()).type);`;
  expect(await run(root, node, "--input-type=module", "-e", script)).toContain("awsemf");
}

export function expectLinksToResolve(root) {
  const pages = ["README.md", ...readdirSync(join(root, "docs")).map((name) => `docs/${name}`)];
  const targets = pages
    .filter((page) => page.endsWith(".md"))
    .flatMap((page) => {
      const prose = readFileSync(join(root, page), "utf8").replace(/```.*?```|`[^`\n]*`/gs, "");
      return [...prose.matchAll(/\]\((?!\w+:|#)([^)#]+)/g)].map(([, target]) => join(dirname(page), target));
    });
  expect(targets).toContain("docs/library.md");
  const dead = targets.filter((target) => !existsSync(join(root, target)));
  expect(dead, "add these to `files` in package.json").toEqual([]);
}
