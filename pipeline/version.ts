import { createRequire } from "node:module";

/** The package's version. Resolving by the package's own name works from the source and from `dist/` alike. */
export const VERSION: string = createRequire(import.meta.url)("otel-statsd/package.json").version;
