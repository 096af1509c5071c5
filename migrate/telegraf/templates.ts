/**
 * Turns Telegraf's `templates` into the receiver's rules. Telegraf has a measurement and a field where we have one
 * name, and each output joins them in its own way. So the rules write `measurement:field:`, and `names.ts` finishes
 * the name for each output. No StatsD name holds a colon.
 */
import type { Mapping } from "../../config/tree.ts";
import { commented, unlessEmpty } from "../shared/draft.ts";
import { escapeRegex } from "../shared/parts.ts";
import { literal } from "../shared/references.ts";
import type { Setting } from "../shared/setting.ts";

interface Template {
  readonly text: string;
  /** The segments that a name must begin with. `*` is any one. */
  readonly filter: readonly string[];
  /** What each segment of the name is: `measurement`, `field`, a tag's key, or "" for nothing. */
  readonly parts: readonly string[];
  readonly tags: readonly (readonly string[])[];
}

export function templateRules(list: Setting, separator: string): unknown[] {
  const written = list.items().flatMap((item) => parseTemplate(item) ?? []);
  // A later template replaces one with the same filter.
  const templates = [...new Map(written.map((template) => [template.filter.join("."), template])).values()];
  list.carried("mappings");
  const rules = templates.sort(bySpecificity).flatMap((template) => {
    const [first, ...others] = rulesOf(template, separator);
    return [commented(`The template "${template.text}".`, first), ...others];
  });
  return [...rules, commented("Any other name is the measurement.", { match: ".+", name: literal("${0}::") })];
}

/** The form is `[filter] template [tag=value,...]`. */
function parseTemplate(item: Setting): Template | undefined {
  const text = item.raw()?.trim() ?? "";
  const words = text.split(/\s+/);
  const tags = words.length > 1 && words.at(-1)?.includes("=") ? (words.pop() ?? "").split(",") : [];
  const [pattern, filter, ownSeparator = "."] = words.reverse();
  const parts = pattern.split(".");
  if (text === "") return undefined;
  if (ownSeparator !== "." || words.length > 3) item.unsupported("a template can only split names at dots");
  else if (!parts.some((part) => /^measurement\*?$/.test(part))) item.unsupported("it names no measurement");
  else return { text, filter: filter?.split(".") ?? [], parts, tags: tags.map((tag) => tag.split("=")) };
  return undefined;
}

/** Telegraf looks at a name segment by segment. It prefers a literal to `*`, and a longer filter to a shorter one. */
function bySpecificity(a: Template, b: Template): number {
  const rank = ({ filter }: Template): string => `${filter.map((part) => (part === "*" ? 1 : 0)).join("")}2`;
  return rank(a).localeCompare(rank(b));
}

/** A template also applies to a name with fewer segments than it has parts, and each such length needs a rule. */
function rulesOf(template: Template, separator: string): Mapping[] {
  const { filter, parts } = template;
  const most = Math.max(parts.length, filter.length);
  const fewest = Math.max(filter.length, parts.findIndex((part) => /^measurement\*?$/.test(part)) + 1);
  return Array.from({ length: most - fewest + 1 }, (_, i) => rule(template, most - i, i === 0, separator));
}

function rule({ filter, parts, tags }: Template, length: number, takesLonger: boolean, separator: string): Mapping {
  const segments = Array.from({ length }, (_, i) => ((filter[i] ?? "*") === "*" ? "[^.]*" : escapeRegex(filter[i])));
  const captures = segments.map((_, i) => `\${${i + 1}}`);
  const tail = takesLonger ? `\${${length + 1}}` : "";
  const pieces = new Map(tags.map(([key, value = ""]) => [key, [value.replaceAll("$", "$$$$")]]));
  for (const [i, part] of parts.slice(0, length).entries()) {
    const isGreedy = part === "measurement*" || part === "field*";
    const key = isGreedy ? part.slice(0, -1) : part;
    pieces.set(key, [...(pieces.get(key) ?? []), isGreedy ? captures.slice(i).join(".") + tail : captures[i]]);
  }
  const [measurement, field] = ["measurement", "field"].map((key) => pieces.get(key)?.join(".") ?? "");
  const labels = [...pieces].filter(([key]) => !["measurement", "field", ""].includes(key));
  return {
    match: literal(`^${segments.map((segment) => `(${segment})`).join("\\.")}${takesLonger ? "(\\..*|)" : ""}$`),
    name: literal(`${measurement}:${field}:`),
    labels: unlessEmpty(Object.fromEntries(labels.map(([key, values]) => [key, literal(values.join(separator))]))),
    honor_labels: labels.length > 0 || undefined,
  };
}
