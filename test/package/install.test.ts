/** Installs the npm package as users do, outside the checkout. It needs the npm registry. */
import { cpSync, existsSync, lstatSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { tempDir } from "../support/agent.ts";
import { spawnProgram } from "../support/program.ts";
import { CHECKOUT, expectComponentsToLoad, expectLinksToResolve, expectMainJob, MANIFEST, run } from "./support.ts";

const work = mkdtempSync(join(tmpdir(), "otel-statsd-package-"));
const source = join(work, "source");
const gitUrl = `git+${pathToFileURL(source)}`;
const tarball = join(work, `otel-statsd-${MANIFEST.version}.tgz`);

/** `--engine-strict` fails the install if a range now gives a version that does not support this Node. */
const INSTALL = ["install", "--no-audit", "--no-fund", "--prefer-offline", "--engine-strict"];

// Every form comes from a copy of the working tree, so that packing never rebuilds the dist/ that other tests run.
beforeAll(async () => {
  const files = await run(CHECKOUT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  mkdirSync(source);
  for (const file of files.split("\0").filter((name) => name !== "" && existsSync(join(CHECKOUT, name)))) {
    cpSync(join(CHECKOUT, file), join(source, file));
  }
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"].flatMap((s) => ["-c", s]);
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Copy"]]) await run(source, "git", ...settings, ...args);
  await run(source, "npm", "pack", "--prefer-offline", "--pack-destination", work);
});
afterAll(() => rmSync(work, { recursive: true, force: true }));

async function installInto(app, ...args) {
  mkdirSync(app, { recursive: true });
  writeFileSync(join(app, "package.json"), '{"private":true}');
  await run(app, "npm", ...INSTALL, ...args);
}

async function expectInstallToWork(app, reader = "recvmmsg") {
  await expectMainJob([join(app, "node_modules/.bin/otel-statsd")], { cwd: app, reader });
  await expectComponentsToLoad(process.execPath, join(app, "node_modules/otel-statsd"));
}

test("from a git URL, a project gets a command that runs", async () => {
  const app = tempDir();
  await installInto(app, gitUrl);
  await expectInstallToWork(app);
});

test("from a git URL, a global install runs, and plugins anywhere import the package", async () => {
  const prefix = tempDir();
  await run(prefix, "npm", ...INSTALL, "--global", "--prefix", prefix, gitUrl);
  const root = join(prefix, "lib/node_modules/otel-statsd");
  expect(lstatSync(root).isDirectory()).toBe(true);
  await expectMainJob([join(prefix, "bin/otel-statsd")]);
  await expectComponentsToLoad(process.execPath, root);
});

test("from the tarball with --omit=optional, the command reads with node:dgram", async () => {
  const app = tempDir();
  await installInto(app, "--omit=optional", tarball);
  expect(existsSync(join(app, "node_modules/koffi"))).toBe(false);
  await expectInstallToWork(app, "node:dgram");
});

test("the AWS SDK's versions are exact, because its later ones need a newer Node than `engines` promises", () => {
  const ranges = Object.entries(MANIFEST.dependencies).filter(([name]) => /^@(aws-sdk|smithy)\//.test(name));
  expect(ranges.length).toBeGreaterThan(0);
  expect(ranges.filter(([, range]) => !/^\d+\.\d+\.\d+$/.test(range))).toEqual([]);
});

describe("from the tarball with --ignore-scripts", () => {
  const app = join(work, "app");
  beforeAll(() =>
    installInto(app, "--ignore-scripts", tarball, `@types/node@${MANIFEST.devDependencies["@types/node"]}`),
  );

  test("the command runs", () => expectInstallToWork(app));

  test("the schema is there, and the manual has no dead link", () => {
    const root = join(app, "node_modules/otel-statsd");
    expect(existsSync(join(root, "config.schema.json"))).toBe(true);
    expectLinksToResolve(root);
  });

  test("programs type-check, and a misspelt key does not", async () => {
    const files = ["typed-use.mts", "typed-config.mts"];
    for (const file of files) cpSync(new URL(file.replace(".mts", ".ts"), import.meta.url), join(app, file));
    // With declarations, every type that a program's exports get from the package must have a name there.
    const compilerOptions = {
      strict: true,
      noEmit: true,
      declaration: true,
      module: "nodenext",
      target: "es2023",
      types: ["node"],
    };
    writeFileSync(join(app, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
    expect(await run(app, process.execPath, join(CHECKOUT, "node_modules/typescript/bin/tsc"))).toBe("");
  });

  async function bundle(contents, format, folder, external = []) {
    const outfile = join(folder, format === "esm" ? "bundle.mjs" : "bundle.cjs");
    const stdin = { contents, resolveDir: app };
    await build({ stdin, bundle: true, platform: "node", format, external, outfile, logLevel: "silent" });
    return outfile;
  }

  const PROGRAM = `import { startAgent, startMetricProducer, startReceiver } from "otel-statsd";
    const config = { endpoint: "127.0.0.1:0" };
    const pipelines = { metrics: { receivers: ["statsd"], exporters: ["debug"] } };
    const service = { pipelines, telemetry: { metrics: { level: "none" } } };
    for (const starting of [
      startAgent({ config: { receivers: { statsd: config }, exporters: { debug: {} }, service } }),
      startReceiver({ config, consume() {} }),
      startMetricProducer({ config }),
    ]) starting.then((one) => (console.log(one.addresses()[0]), one.shutdown()), (error) => console.log(error.message));`;

  test.each(["esm", "cjs"])(
    "an app bundled as %s is told to keep the package external, and then runs",
    async (format) => {
      const expectThrice = async (file, pattern) => {
        const program = spawnProgram(process.execPath, [file]);
        expect(await program.exited, program.stderr).toBe(0);
        expect(program.stdout.match(pattern), program.stdout).toHaveLength(3);
      };
      for (const folder of [app, tempDir()]) {
        await expectThrice(await bundle(PROGRAM, format, folder), /--external:otel-statsd/g);
      }
      await expectThrice(await bundle(PROGRAM, format, app, ["otel-statsd"]), /^udp:\/\/127\.0\.0\.1:\d+$/gm);
    },
  );

  test("a plugin may be bundled with its own copy of the package", async () => {
    const plugin = await bundle(readFileSync(join(CHECKOUT, "docs/examples/plugin.mjs"), "utf8"), "esm", tempDir());
    expect(await run(app, "node_modules/.bin/otel-statsd", "components", "--plugin", plugin)).toContain("heartbeat");
  });
});
