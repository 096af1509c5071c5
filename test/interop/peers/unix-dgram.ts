import { execFileSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** Compiles the add-on that hot-shots needs for Unix datagrams, against this Node's own headers: nothing is fetched. */
export function ensureUnixDgram(): void {
  const fromHotShots = createRequire(createRequire(import.meta.url).resolve("hot-shots"));
  const cwd = dirname(fromHotShots.resolve("unix-dgram/package.json"));
  if (existsSync(join(cwd, "build", "Release", "unix_dgram.node"))) return;
  execFileSync("npm", ["exec", "--offline", "--call", "node-gyp rebuild"], {
    cwd,
    env: { ...process.env, npm_config_nodedir: dirname(dirname(realpathSync(process.execPath))) },
    stdio: ["ignore", process.stderr, process.stderr],
  });
}
