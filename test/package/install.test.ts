/** Installs the package as users do, outside the checkout. It needs the npm registry. */
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { tempDir } from "../support/agent.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { startOtlpGrpcBackend } from "../support/otlp.ts";
import { spawnProgram } from "../support/program.ts";
import { waitFor } from "../support/wait.ts";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const { version, devDependencies } = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));
const work = mkdtempSync(join(tmpdir(), "otel-statsd-package-"));
const source = join(work, "source");
const tarball = join(work, `otel-statsd-${version}.tgz`);

async function run(cwd, command, ...args) {
  // `npm run` describes the checkout in its variables, which would steer the npm that a test starts.
  const own = /^(npm_(package|lifecycle|config_local_prefix)|GIT_)/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)));
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

// Both forms come from a copy of the working tree, so that packing never rebuilds the dist/ that other tests run.
beforeAll(async () => {
  const files = await run(CHECKOUT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  mkdirSync(source);
  for (const file of files.split("\0").filter((name) => name !== "" && existsSync(join(CHECKOUT, name)))) {
    cpSync(join(CHECKOUT, file), join(source, file));
  }
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"].flatMap((s) => ["-c", s]);
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Copy"]]) await run(source, "git", ...settings, ...args);
  symlinkSync(join(CHECKOUT, "node_modules"), join(source, "node_modules"));
  await run(source, "npm", "pack", "--pack-destination", work);
});
afterAll(() => rmSync(work, { recursive: true, force: true }));

async function expectMainJob(app) {
  const [backend, port, scrapePort, ownPort, inspectPort] = [
    await startOtlpGrpcBackend(),
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const config = {
    receivers: { statsd: { endpoint: `127.0.0.1:${port}`, aggregation_interval: "200ms" } },
    processors: { prefix: { text: "shop." } },
    exporters: {
      otlp: { endpoint: `127.0.0.1:${backend.port}`, tls: { insecure: true } },
      prometheus: { endpoint: `127.0.0.1:${scrapePort}` },
    },
    extensions: { inspect: { endpoint: `127.0.0.1:${inspectPort}` } },
    service: {
      extensions: ["inspect"],
      pipelines: { metrics: { receivers: ["statsd"], processors: ["prefix"], exporters: ["otlp", "prometheus"] } },
      telemetry: { metrics: { address: `127.0.0.1:${ownPort}` } },
    },
  };
  writeFileSync(join(app, "config.yaml"), JSON.stringify(config));
  cpSync(join(CHECKOUT, "docs/examples/plugin.mjs"), join(app, "plugin.mjs"));
  const args = ["--config", "config.yaml", "--plugin", "./plugin.mjs"];
  const agent = spawnProgram(join(app, "node_modules/.bin/otel-statsd"), args, { cwd: app });
  await waitFor(() => agent.stderr.includes("Everything is ready") || agent.child.exitCode !== null, "the agent");
  expect(agent.child.exitCode, agent.stderr).toBeNull();

  const page = async (at) => (await fetch(`http://127.0.0.1:${at}/metrics`)).text();
  await sendUdp(port, ["orders:3|c", "orders:2|c|@0.5"]);
  await waitFor(async () => /^shop_orders_total.* 7$/m.test(await page(scrapePort)), "the total in a scrape");
  expect(await page(ownPort)).toMatch(/^otelcol_receiver_accepted_metric_points.* [12]$/m);
  expect(await (await fetch(`http://127.0.0.1:${inspectPort}/`)).text()).toContain("Find a metric");
  await sendUdp(port, "orders:1|c");
  expect(await agent.stop()).toBe(0);
  expect(backend.total("shop.orders")).toBe(8);
}

/** Every component loads, so none imports a package that only the checkout has. */
async function expectComponentsToLoad(app) {
  const registry = "./node_modules/otel-statsd/dist/registry.js";
  const script = `for (const entry of (await import("${registry}")).builtIns) console.log((await entry.load()).type);`;
  expect(await run(app, process.execPath, "--input-type=module", "-e", script)).toContain("awsemf");
}

async function expectTypes(app) {
  cpSync(new URL("typed-use.ts", import.meta.url), join(app, "typed-use.mts"));
  const compilerOptions = { strict: true, noEmit: true, module: "nodenext", target: "es2023", types: ["node"] };
  writeFileSync(join(app, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["typed-use.mts"] }));
  expect(await run(app, process.execPath, join(CHECKOUT, "node_modules/typescript/bin/tsc"))).toBe("");
}

test.each([
  ["a tarball", tarball, []],
  ["a tarball with --ignore-scripts", tarball, ["--ignore-scripts"]],
  ["a tarball with --omit=optional", tarball, ["--omit=optional"]],
  ["a git URL", `git+${pathToFileURL(source)}`, []],
])("installed from %s, the command runs and the imports type-check", async (_name, spec, flags) => {
  const app = tempDir();
  writeFileSync(join(app, "package.json"), '{"private":true}');
  const types = `@types/node@${devDependencies["@types/node"]}`;
  await run(app, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...flags, spec, types);
  expect(existsSync(join(app, "node_modules/koffi"))).toBe(!flags.includes("--omit=optional"));
  expect(existsSync(join(app, "node_modules/otel-statsd/config.schema.json"))).toBe(true);
  await expectMainJob(app);
  await expectComponentsToLoad(app);
  await expectTypes(app);
});
