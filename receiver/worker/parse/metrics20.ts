/** Metrics 2.0 names, such as `what=sent.svc=api.unit=B`: a dot-separated list of pairs. */
import type { ParsedLine } from "./parsed-line.ts";

/** For a name made only of pairs, none of them `what`. */
const FALLBACK_NAME = "metrics20";

/** The units that OpenTelemetry spells differently. */
const UNITS = new Map([
  ["B", "By"],
  ["kB", "kBy"],
  ["MB", "MBy"],
  ["GB", "GBy"],
  ["KiB", "KiBy"],
  ["MiB", "MiBy"],
  ["GiB", "GiBy"],
  ["Bps", "By/s"],
  ["b", "bit"],
  ["bps", "bit/s"],
  ["Pct", "%"],
]);

/** Pairs become tags and the unit; `what` and the segments that are no pairs become the name. */
export function takeMetrics20Pairs(line: ParsedLine): void {
  const separator = line.name.includes("=") ? "=" : "_is_";
  if (!line.name.includes(separator)) return;
  const words: string[] = [];
  for (const segment of line.name.split(".")) {
    const split = segment.indexOf(separator);
    const key = segment.slice(0, split);
    const value = segment.slice(split + separator.length);
    if (split < 1) words.push(segment);
    else if (key === "what") words.push(value);
    else if (key === "unit") line.unit = UNITS.get(value) ?? value;
    else line.tags.push([key, value]);
  }
  line.name = words.filter(Boolean).join(".") || FALLBACK_NAME;
}
