// Bundles the source into dist/. Node takes a third longer to start from hundreds of small modules than from a few
// chunks, so the libraries that every start needs are bundled too. Components still load on first use.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build, transform } from "esbuild";
import { trimChunks } from "./trim-chunks.js";

const BUNDLED = ["commander", "pino", "yaml", "zod"];

const { dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));

/** The `z` that plugins get is the installed one, so that it is whole and matches its types. */
const installedZodForPlugins = {
  name: "installed-zod",
  setup(bundler) {
    bundler.onResolve({ filter: /^zod$/ }, ({ importer }) =>
      /(?<!node_modules.*)[\\/]index\.ts$/.test(importer) ? { external: true } : undefined,
    );
  },
};

/**
 * Importing one of Node's own modules reads all its exports, and so loads what they would load on first use: the root
 * certificates, Web Crypto, and in later versions all of `fetch`. Asking for the module itself does not. Node 21
 * and 22.0 to 22.2 have only `require` for that.
 */
const nodeModulesAsObjects = {
  name: "node-modules-as-objects",
  setup(bundler) {
    bundler.onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === "import-statement" ? { path, namespace: "builtin" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "builtin" }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule?.("${path}") ?? require("${path}");`,
    }));
  },
};

const options = {
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20.19",
  outdir: "dist",
  // V8 keeps the source in memory. Names stay, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 120,
  external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !BUNDLED.includes(name)),
  metafile: true,
  plugins: [installedZodForPlugins],
};

/**
 * As CommonJS, which spares the thread from starting the ES module loader. The bundler turns each `const` into a `var`,
 * which V8 loads and checks at every use. Turning the constants back saves a tenth of a line's cost.
 */
async function buildIngestThread() {
  const { minifyWhitespace, minifySyntax, lineLimit, target } = options;
  const result = await build({
    ...options,
    entryPoints: ["receiver/worker/entry.ts"],
    format: "cjs",
    banner: { js: '"use strict";' },
    define: { "import.meta.url": "__filename" },
    minifyWhitespace: false,
    minifySyntax: false,
    lineLimit: 0,
    write: false,
  });
  // The second pass fails if any of these is assigned to.
  const source = result.outputFiles[0].text.replace(/^var (?=[A-Z][A-Z\d_]* = )/gm, "const ");
  const { code } = await transform(source, { minifyWhitespace, minifySyntax, lineLimit, target, format: "cjs" });
  mkdirSync("dist", { recursive: true });
  writeFileSync("dist/ingest-worker.cjs", code);
  return result;
}

const results = await Promise.all([
  build({
    ...options,
    entryPoints: ["cli/main.ts", "index.ts", "registry.ts"],
    splitting: true,
    plugins: [...options.plugins, nodeModulesAsObjects],
    chunkNames: "chunks/[name]-[hash]",
  }),
  buildIngestThread(),
]);

trimChunks(Object.keys(results[0].metafile.outputs));

const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
const packages = new Set(inputs.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
const notices = [...packages].sort().map((folder) => {
  const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(`${folder}/${licence}`, "utf8")}`;
});
writeFileSync("dist/THIRD-PARTY-LICENSES.txt", notices.join("\n\n"));
