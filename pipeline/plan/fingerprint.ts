import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { inspect } from "node:util";
import { MAX_SOURCE_BYTES } from "../../config/limits.ts";
import { Secret } from "../../config/secret.ts";
import { readUpToLimit } from "../../config/text.ts";
import { isMapping } from "../../config/tree.ts";

/**
 * Hashes a validated config and the files it names. Key order and spelling (`60s`, `1m`) do not count. A plugin's schema
 * may make objects that cannot be seen into; `written`, the section as it was given, stands in for those.
 */
export function fingerprint(config: unknown, written: unknown, files: readonly string[]): string {
  const canonical = (value: unknown): unknown => {
    if (value instanceof Secret) return value.reveal();
    if (Array.isArray(value)) return value.map(canonical);
    if (isMapping(value)) {
      const keys = Object.keys(value).sort();
      return { entries: keys.map((key) => [key, canonical(value[key])]) };
    }
    if (value !== Object(value)) return `${typeof value} ${String(value)}`;
    return inspect(written, { depth: null, maxArrayLength: null, maxStringLength: null });
  };
  const hash = createHash("sha256").update(JSON.stringify(canonical(config)));
  for (const file of files) hash.update(createHash("sha256").update(contentOf(file)).digest());
  return hash.digest("hex");
}

/** A file that cannot be read is for the component's `create` to report. */
function contentOf(file: string): Buffer | string {
  try {
    const stats = statSync(file);
    // A plugin may name a file of any size, and what is read from a pipe here would be missing for the component.
    return stats.isFile() && stats.size <= MAX_SOURCE_BYTES ? readUpToLimit(file) : `${stats.size} ${stats.mtimeMs}`;
  } catch {
    return "";
  }
}
