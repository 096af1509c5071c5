/** The package's own files. Finding them by name works from the source and from any chunk of `dist/` alike. */
import { createRequire } from "node:module";

const packageRequire = createRequire(import.meta.url);

export const VERSION: string = packageRequire("otel-statsd/package.json").version;

/** The path of a file that the build makes, by its name under `imports` in package.json. */
export function builtFile(name: "#ingest-worker" | "#inspect-page"): string {
  return packageRequire.resolve(name);
}
