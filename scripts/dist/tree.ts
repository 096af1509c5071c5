/** Lays out the folder that the archive and the .deb both hold: the npm package, its dependencies and Node. */
import { createHash } from "node:crypto";
import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NOTICES, renderNotices } from "./notices.ts";
import { type Architecture, inCheckout, manifest, readJson, run } from "./project.ts";

interface PinnedNode {
  readonly version: string;
  readonly integrity: Readonly<Record<Architecture, string>>;
}

const node = readJson<PinnedNode>(inCheckout("packaging/node.json"));

/** Unpacks Node's binary and licence from its npm package, and returns their folder. */
function fetchNode(architecture: Architecture, scratch: string): string {
  const spec = `node-linux-${architecture}@${node.version}`;
  const tarball = run(scratch, "npm", "pack", "--prefer-offline", "--loglevel=error", spec).trim();
  const digest = createHash("sha512")
    .update(readFileSync(join(scratch, tarball)))
    .digest("base64");
  if (`sha512-${digest}` !== node.integrity[architecture]) {
    throw new Error(`${spec} has the integrity sha512-${digest}, which is not the one in packaging/node.json`);
  }
  run(scratch, "tar", "-xzf", tarball, "--no-same-owner", "package/bin/node", "package/LICENSE");
  return join(scratch, "package");
}

/** Installs the lock file's versions, with the native reader of the target and not of this machine. */
function installDependencies(architecture: Architecture, tree: string): void {
  const settings = ["package-lock.json", ".npmrc"];
  for (const file of settings) cpSync(inCheckout(file), join(tree, file));
  const target = ["--os=linux", `--cpu=${architecture}`, "--libc=glibc"];
  run(tree, "npm", "ci", "--omit=dev", "--include=optional", "--ignore-scripts", "--prefer-offline", ...target);
  // npm passes over an optional dependency that it cannot get.
  const reader = `@koromix/koffi-linux-${architecture}`;
  if (!existsSync(join(tree, "node_modules", reader))) throw new Error(`npm did not install ${reader}`);
  for (const file of [...settings, "node_modules/.bin"]) rmSync(join(tree, file), { recursive: true, force: true });
  // Source maps and the dependencies' types are half of the files, and nothing reads them when the agent runs.
  const unread = ["(", "-name", "*.map", "-o", "-name", "*.d.ts", "-o", "-name", "*.d.[cm]ts", ")"];
  run(tree, "find", "node_modules", "-type", "f", ...unread, "-delete");
  run(tree, "find", "node_modules", "-type", "d", "-empty", "-delete");
}

export function layOutTree(architecture: Architecture, tree: string, scratch: string): void {
  for (const file of [...manifest.files, "README.md", "package.json"]) {
    cpSync(inCheckout(file), join(tree, file), { recursive: true });
  }
  installDependencies(architecture, tree);

  const nodeFolder = fetchNode(architecture, scratch);
  mkdirSync(join(tree, "libexec"));
  renameSync(join(nodeFolder, "bin/node"), join(tree, "libexec/node"));
  const launcher = join(tree, "bin", manifest.name);
  cpSync(inCheckout("packaging/otel-statsd"), launcher);
  chmodSync(launcher, 0o755);

  writeFileSync(join(tree, NOTICES), renderNotices(tree, node.version, join(nodeFolder, "LICENSE")));
  // The service's user must be able to read everything, whatever the umask of the checkout was.
  run(tree, "chmod", "-R", "u=rwX,go=rX", ".");
}
