/** Builds Go programs once per machine: the cache is keyed by their sources, so every checkout shares it. */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export interface GoProgram {
  name: string;
  /** The folder that holds go.mod. */
  module: URL;
  main: string;
}

const CACHE_DIR =
  process.env.OTEL_STATSD_PEER_CACHE ??
  join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "otel-statsd", "peers");

function sourceHash(folder: string): string {
  const hash = createHash("sha256");
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" });
  for (const file of files.filter((name) => /(\.go|go\.mod|go\.sum)$/.test(name)).sort()) {
    hash.update(`${file}\0`).update(readFileSync(join(folder, file)));
  }
  return hash.digest("hex").slice(0, 16);
}

/** The path of the program's binary, which is built first if the cache lacks it. */
export function goBinary({ name, module, main }: GoProgram): string {
  const cwd = fileURLToPath(module);
  const binary = join(CACHE_DIR, `${name}-${process.arch}-${sourceHash(cwd)}`, name);
  if (existsSync(binary)) return binary;

  console.error(`Building ${name} into ${dirname(binary)}. The first build can take several minutes.`);
  mkdirSync(dirname(binary), { recursive: true });
  // Each builder writes its own file and renames it, so nobody ever runs half a binary.
  const partial = `${binary}.${process.pid}`;
  try {
    execFileSync("go", ["build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", partial, main], {
      cwd,
      env: { ...process.env, CGO_ENABLED: "0" },
      stdio: ["ignore", process.stderr, process.stderr],
    });
  } catch (cause) {
    throw new Error(`Could not build ${name}. It needs the Go release in ${join(cwd, "go.mod")} on PATH.`, { cause });
  }
  renameSync(partial, binary);
  return binary;
}
