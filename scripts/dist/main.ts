/** Builds the self-contained archives and Debian packages, and their checksums. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Command, Option } from "commander";
import { buildDeb } from "./deb.ts";
import { ARCHITECTURES, type Architecture, GZIP_LEVEL, inCheckout, manifest, run } from "./project.ts";
import { layOutTree } from "./tree.ts";

/** Returns the names of the files that it writes in `out`. */
function buildPackages(architecture: Architecture, out: string): string[] {
  const scratch = mkdtempSync(join(tmpdir(), "otel-statsd-dist-"));
  try {
    const folder = `${manifest.name}-${manifest.version}-linux-${architecture}`;
    layOutTree(architecture, join(scratch, folder), scratch);
    const archive = `${folder}.tar.gz`;
    const flags = ["--sort=name", "--owner=0", "--group=0", "--numeric-owner", "-I", `gzip -${GZIP_LEVEL}`];
    run(scratch, "tar", ...flags, "-cf", join(out, archive), folder);
    return [archive, buildDeb(architecture, join(scratch, folder), scratch, out)];
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

const all = Object.keys(ARCHITECTURES);
const options = new Command("npm run dist --")
  .addOption(new Option("--arch <names...>", "the architectures to build for").choices(all).default(all))
  .option("--out <folder>", "where the packages go", inCheckout("packages"))
  .parse()
  .opts<{ arch: Architecture[]; out: string }>();

try {
  for (const tool of ["tar", "gzip", "dpkg-deb", "sha256sum"]) run(".", tool, "--version");
  const out = resolve(options.out);
  mkdirSync(out, { recursive: true });
  process.umask(0o022);
  const names = options.arch.flatMap((architecture) => buildPackages(architecture, out));
  writeFileSync(join(out, "SHA256SUMS"), run(out, "sha256sum", ...names));
  for (const name of [...names, "SHA256SUMS"]) console.log(join(out, name));
} catch (error) {
  const { code, path, message, syscall } = error as NodeJS.ErrnoException;
  const isToolMissing = code === "ENOENT" && syscall?.startsWith("spawn");
  console.error(`Cannot build the packages: ${isToolMissing ? `${path} is not installed` : message}`);
  process.exitCode = 1;
}
