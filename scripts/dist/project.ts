/** What every step of the packaging needs: the checkout, its manifest, and a way to run tools. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Node's name for each architecture, and Debian's. */
export const ARCHITECTURES = { x64: "amd64", arm64: "arm64" } as const;
export type Architecture = keyof typeof ARCHITECTURES;

/** The default of 6 takes twice as long, for files that are a few percent smaller. */
export const GZIP_LEVEL = 4;

interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly description: string;
  readonly files: readonly string[];
}

export function inCheckout(path: string): string {
  return join(fileURLToPath(new URL("../..", import.meta.url)), path);
}

export function readJson<Content>(path: string): Content {
  return JSON.parse(readFileSync(path, "utf8"));
}

export const manifest = readJson<Manifest>(inCheckout("package.json"));

/** Returns what the tool wrote to stdout, and throws if it fails. */
export function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}
