/** Turns the keys by which a plugin selects metrics and tags into OTTL. */
import { escapeRegex, quote } from "../shared/parts.ts";
import { literal } from "../shared/references.ts";
import type { Setting } from "../shared/setting.ts";

/**
 * The conditions under which `namepass`, `namedrop`, `tagpass` and `tagdrop` drop a point. They see names as the rules
 * wrote them, with dots where the measurement has `separator`. `prefix` is what Telegraf had put before the measurement
 * by the time this plugin saw it.
 */
export function dropConditions(plugin: Setting, separator: string, prefix = ""): string[] {
  const name = prefix === "" ? "metric.name" : `Concat([${quote(prefix)}, metric.name], "")`;
  const nameTests = (key: string): string[] => {
    const globs = plugin.at(key).carried("the filter processor").texts();
    const [written, either] = [escapeRegex(separator), `(?:[.]|${escapeRegex(separator)})`];
    const pattern = anyOf(globs, (text) => escapeRegex(text).replaceAll(written, either));
    return globs.length === 0 ? [] : [isMatch(name, `^(?:${pattern}):[^:]*:[^:]*$`)];
  };
  const tagTests = (key: string): string[] =>
    plugin
      .at(key)
      .carried("the filter processor")
      .children()
      .map((tag) => isMatch(`datapoint.attributes[${quote(tag.key)}]`, `^(?:${anyOf(tag.texts())})$`));
  const passes = [nameTests("namepass"), tagTests("tagpass")].filter((tests) => tests.length > 0);
  return [...passes.map((tests) => `not (${tests.join(" or ")})`), ...nameTests("namedrop"), ...tagTests("tagdrop")];
}

/** The statements for `taginclude` and `tagexclude`. */
export function tagEdits(plugin: Setting): string[] {
  return Object.entries({ taginclude: "keep_matching_keys", tagexclude: "delete_matching_keys" }).flatMap(
    ([key, editor]) => {
      const globs = plugin.at(key).carried("the transform processor").texts();
      return globs.length === 0 ? [] : `${editor}(datapoint.attributes, ${quote(literal(`^(?:${anyOf(globs)})$`))})`;
    },
  );
}

export function renameTag(from: string, to: string): string[] {
  return [
    `set(datapoint.attributes[${quote(to)}], datapoint.attributes[${quote(from)}])`,
    `delete_key(datapoint.attributes, ${quote(from)})`,
  ];
}

function isMatch(subject: string, pattern: string): string {
  return `IsMatch(${subject}, ${quote(literal(pattern))})`;
}

/** A glob has `*`, `?`, `[a-z]`, `[!a-z]` and `{one,other}`. */
function toRegex(glob: string, ofText: (text: string) => string): string {
  return glob.replace(/\[!?[^\]]+\]|\{[^{}]*\}|[^*?[{]+|./gs, (token) => {
    if (token === "*" || token === "?") return token === "*" ? ".*" : ".";
    if (/^\[.+\]$/s.test(token)) return token.replace("[!", "[^");
    return /^\{.*\}$/s.test(token) ? `(?:${anyOf(token.slice(1, -1).split(","), ofText)})` : ofText(token);
  });
}

function anyOf(globs: readonly string[], ofText = escapeRegex): string {
  return globs.map((glob) => toRegex(glob, ofText)).join("|");
}
