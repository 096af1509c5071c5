/** What can only be said of a rule once its defaults are known. Paths start within the rule. */
import { groupNames } from "../../../config/captures.ts";
import type { ConfigProblem } from "../../../config/error.ts";
import { compileRegex } from "../../../config/regex.ts";
import type { Path } from "../../../config/tree.ts";
import { regexPattern } from "../../../config/values.ts";
import type { MappingDefaults, MappingRule } from "./config.ts";
import { isRegexRule, observerTypeOf } from "./resolve.ts";

const GLOB = /^(?:\*|[a-zA-Z_][\w-]*)(?:\.(?:\*|\w[\w-]*))*$/;
const NOT_A_GLOB =
  "is not a glob: a segment is * alone, or letters, digits, _ and -; for anything else use match_type: regex";
const REFERENCE = /\$(?:\$|(\w+)|\{(\w+)\})/g;

/** What statsd_exporter refuses too. */
export function problemsOf(rule: MappingRule, defaults: MappingDefaults): ConfigProblem[] {
  const problems: ConfigProblem[] = [];
  const observer = observerTypeOf(rule, defaults);
  if (observer === "histogram" && rule.summary_options) {
    problems.push({ path: ["summary_options"], message: "needs observer_type: summary" });
  }
  if (observer === "summary" && rule.histogram_options) {
    problems.push({ path: ["histogram_options"], message: "needs observer_type: histogram" });
  }
  const globFault = GLOB.test(rule.match) ? undefined : NOT_A_GLOB;
  const message = isRegexRule(rule, defaults) ? regexPattern.safeParse(rule.match).error?.issues[0].message : globFault;
  return message === undefined ? problems : [...problems, { path: ["match"], message }];
}

/** What statsd_exporter takes silently, though it is hardly what was meant. Only for a rule without problems. */
export function warningsOf(rule: MappingRule, defaults: MappingDefaults): ConfigProblem[] {
  if (rule.action === "drop") return [];
  const known = referencesOf(rule, defaults);
  const labels = Object.entries(rule.labels ?? {}).map(([key, template]): [Path, string] => [
    ["labels", key],
    template,
  ]);
  const warnings = [[["name"], rule.name] as const, ...labels].flatMap(([path, template]) =>
    [...template.matchAll(REFERENCE)]
      .filter(([text, bare, braced]) => text !== "$$" && !known.includes(bare ?? braced))
      .map(([text]): ConfigProblem => ({ path, message: `${text} is always empty: ${adviseOn(text)}` })),
  );
  if (rule.histogram_options && observerTypeOf(rule, defaults) === undefined) {
    warnings.push({ path: ["histogram_options"], message: "has no effect without observer_type: histogram" });
  }
  return warnings;
}

function referencesOf(rule: MappingRule, defaults: MappingDefaults): (string | undefined)[] {
  const groups = isRegexRule(rule, defaults)
    ? groupNames(compileRegex(rule.match))
    : (rule.match.match(/\*/g) ?? []).map(() => undefined);
  return ["0", ...groups.map((_, i) => String(i + 1)), ...groups];
}

function adviseOn(reference: string): string {
  const [, number, rest] = /^\$(\d+)([a-zA-Z_]\w*)$/.exec(reference) ?? [];
  return number === undefined ? "the match has no such capture" : `write \${${number}}${rest}`;
}
