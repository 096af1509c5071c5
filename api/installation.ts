/** Where this copy of the package is installed. */
import { createRequire } from "node:module";
import { dirname, sep } from "node:path";
import { fileURLToPath } from "node:url";

export const PACKAGE_NAME = "otel-statsd";

/** A bundler that writes CommonJS leaves `import.meta` empty, which throws here too. */
function runsFromItsPackage(): boolean {
  try {
    const manifest = createRequire(import.meta.url).resolve(`${PACKAGE_NAME}/package.json`);
    return fileURLToPath(import.meta.url).startsWith(dirname(manifest) + sep);
  } catch {
    return false;
  }
}

/** The ingest thread's script, the native reader and the inspection page are files, which a bundler leaves behind. */
export function refuseBundledCopy(): void {
  if (runsFromItsPackage()) return;
  throw new Error(
    `${PACKAGE_NAME} cannot start from inside a bundle, because it loads a worker thread and a native module from its ` +
      `own folder. Keep the package external (with esbuild: --external:${PACKAGE_NAME}) and install it beside the bundle.`,
  );
}
