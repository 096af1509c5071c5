/** Users' regular expressions: the Collector's RE2 syntax, matched in linear time. The engine loads on first use. */
import { createRequire } from "node:module";
import type { RE2JS } from "re2js";

export type Regex = RE2JS;

/** Throws on a pattern that `regexPattern` has not passed. Matching is unanchored with `matcher(text).find()`. */
export function compileRegex(pattern: string): Regex {
  const engine: typeof import("re2js") = createRequire(import.meta.url)("re2js");
  return engine.RE2JS.compile(pattern);
}
