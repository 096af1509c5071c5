// Bundles the source into dist/. Node takes a third longer to start from hundreds of small modules than from a few
// chunks, so the libraries that every start needs are bundled too. Components still load on first use.
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const BUNDLED = ["commander", "yaml", "zod"];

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
  // The bundled CommonJS libraries ask for Node's own modules with `require`.
  banner: {
    js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
  },
  plugins: [installedZodForPlugins],
};

await Promise.all([
  build({
    ...options,
    entryPoints: ["cli/main.ts", "index.ts", "registry.ts"],
    splitting: true,
    chunkNames: "chunks/[name]-[hash]",
  }),
  build({ ...options, entryPoints: { "ingest-worker": "receiver/ingest/worker.ts" } }),
]);

const notices = BUNDLED.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}`);
writeFileSync("dist/THIRD-PARTY-LICENSES.txt", notices.join("\n\n"));
