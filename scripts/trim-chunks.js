// Takes out of esbuild's chunks what only slows the start. Node resolves each import statement anew, which for the
// ninety chunks of a usual start came to a tenth of its time.
import { readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";

const NAMED_IMPORT = /from\s*"(\.[^"]*\/chunk-\w+\.js)"/g;
const BARE_IMPORT = /import\s*"(\.[^"]*\/chunk-\w+\.js)";/g;

/**
 * The bundled CommonJS libraries ask for Node's own modules with `require`. An application's bundler may leave
 * `import.meta` empty, and the import must survive that, so that `startAgent` can say to keep the package external.
 */
const REQUIRE =
  'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url ?? process.execPath);\n';

export function trimChunks(files) {
  const sources = new Map(files.map((file) => [file, readFileSync(file, "utf8")]));
  const resolve = (file, specifier) => posix.join(posix.dirname(file), specifier);

  /** The chunks that are loaded with `file` because their exports are used. */
  function loadedWith(file) {
    const loaded = new Set([file]);
    for (const importer of loaded) {
      for (const [, specifier] of sources.get(importer).matchAll(NAMED_IMPORT))
        loaded.add(resolve(importer, specifier));
    }
    return loaded;
  }

  for (const [file, source] of sources) {
    const loaded = loadedWith(file);
    const trimmed = source.replace(BARE_IMPORT, (all, specifier) => (loaded.has(resolve(file, specifier)) ? "" : all));
    writeFileSync(file, /typeof\s+require\b/.test(source) ? REQUIRE + trimmed : trimmed);
  }
}
