// Builds dist/, installing the dependencies first on a fresh clone, so that `npm start` and `npm test` are one step.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const COMPILER = "node_modules/typescript/bin/tsc";
const COMMAND = "dist/cli/main.js";
const STAMP = ".cache/build-inputs";

function run(command, args, options) {
  // The tools' output goes to stderr, which keeps stdout for the agent's exporters and for `npm pack --json`.
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2], ...options });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function install() {
  // The npm that runs this script passes its own flags on, and these undo the ones that would leave no compiler.
  const flags = ["--include=dev", "--include=optional", "--global=false", "--location=project", "--dry-run=false"];
  run("npm", ["ci", "--ignore-scripts", ...flags], { shell: process.platform === "win32" });
}

/**
 * For `npm install --global GIT_URL`, npm prepares a temporary clone with a second npm, which inherits `--global` and
 * so puts a link to that clone where the package is about to be unpacked. This puts an empty folder back.
 *
 * The first npm must not be unpacking dependencies into that folder meanwhile. It waits only for a package that has
 * `bundleDependencies`, which is why package.json names one small dependency there.
 */
function removeGlobalLinkToClone() {
  const { _PACOTE_NO_PREPARE_: isGitInstall, npm_config_global_prefix: prefix } = process.env;
  if (!isGitInstall || !prefix) return;
  const place = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules/otel-statsd");
  if (!existsSync(place) || realpathSync(place) !== realpathSync(".") || !lstatSync(place).isSymbolicLink()) return;
  unlinkSync(place);
  mkdirSync(place);
}

function hashInputs() {
  const folders = JSON.parse(readFileSync("tsconfig.json", "utf8")).include.filter((name) => existsSync(name));
  const files = [
    ...["build", "build-page", "bundle", "trim-chunks"].map((name) => `scripts/${name}.js`),
    ...readdirSync(".").filter((name) => /\.(ts|json)$/.test(name)),
    ...folders.flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name))),
  ];
  const hash = createHash("sha256");
  for (const file of files.sort()) {
    if (statSync(file, { throwIfNoEntry: false })?.isFile()) hash.update(`${file}\0`).update(readFileSync(file));
  }
  return hash.digest("hex");
}

function build(inputs) {
  if (!existsSync(COMPILER)) install();
  rmSync(STAMP, { force: true });
  rmSync("dist", { recursive: true, force: true });
  // `npm run typecheck` checks the types; skipping that here makes every start and test run quicker.
  run(process.execPath, [COMPILER, "--noCheck", "--emitDeclarationOnly"]);
  run(process.execPath, ["scripts/bundle.js"]);
  run(process.execPath, ["scripts/build-page.js"]);
  chmodSync(COMMAND, 0o755);
  mkdirSync(".cache", { recursive: true });
  writeFileSync(STAMP, inputs);
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
removeGlobalLinkToClone();
if (!existsSync("node_modules")) install();
// An agent that runs from dist/ loads its components late, so a second `npm start` must not rebuild it for nothing.
const inputs = hashInputs();
if (!existsSync(COMMAND) || !existsSync(STAMP) || readFileSync(STAMP, "utf8") !== inputs) build(inputs);
