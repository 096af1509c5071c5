/** The licences of all the third-party code in a package. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inCheckout, readJson } from "./project.ts";

export const NOTICES = "THIRD-PARTY-NOTICES.txt";

interface Lock {
  readonly packages: Readonly<Record<string, { readonly version: string; readonly license?: string }>>;
}

function section(title: string, text: string): string {
  return `${"=".repeat(80)}\n${title}\n${"=".repeat(80)}\n\n${text.trim()}\n`;
}

function dependencySections(tree: string): string[] {
  const { packages } = readJson<Lock>(inCheckout("package-lock.json"));
  const installed = Object.entries(packages).filter(([path]) => path !== "" && existsSync(join(tree, path)));
  return installed.map(([path, { version, license }]) => {
    const title = `${path.split("node_modules/").at(-1)} ${version}`;
    const files = readdirSync(join(tree, path)).filter((name) => /^(licen[cs]e|notice|copying)/i.test(name));
    if (files.length === 0 && license === undefined) throw new Error(`${title} names no licence`);
    const texts = files.map((name) => readFileSync(join(tree, path, name), "utf8"));
    return section(title, texts.join("\n") || `Its package declares the licence ${license}, and has no licence file.`);
  });
}

export function renderNotices(tree: string, nodeVersion: string, nodeLicence: string): string {
  return [
    "This package contains the third-party software below, each under its own licence.",
    "@bokuweb/zstd-wasm is a build of Zstandard, whose licence is among those of Node.js.\n",
    section(`Node.js ${nodeVersion}`, readFileSync(nodeLicence, "utf8")),
    section(
      "The libraries that are bundled in dist/",
      readFileSync(join(tree, "dist/THIRD-PARTY-LICENSES.txt"), "utf8"),
    ),
    section("uPlot, in the inspection page", readFileSync(inCheckout("node_modules/uplot/LICENSE"), "utf8")),
    ...dependencySections(tree),
  ].join("\n");
}
