// Builds dist/, installing the dependencies first on a fresh clone, so that `npm start` and `npm test` are one step.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(command, args, options) {
  // The tools' output goes to stderr, which keeps stdout for the agent's exporters and for `npm pack --json`.
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

const compiler = "node_modules/typescript/bin/tsc";
if (!existsSync(compiler)) {
  run("npm", ["ci", "--include=dev", "--ignore-scripts"], { shell: process.platform === "win32" });
}
rmSync("dist", { recursive: true, force: true });
// `npm run typecheck` checks the types; skipping that here makes every start and test run quicker.
run(process.execPath, [compiler, "--noCheck"]);
if (existsSync("dist/cli/main.js")) chmodSync("dist/cli/main.js", 0o755);
