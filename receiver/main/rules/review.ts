/** What can only be said of a rule once its defaults are known. Paths start within the rule. */
import { groupNames } from "../../../config/captures.ts";
import type { ConfigProblem } from "../../../config/error.ts";
import { compileRegex } from "../../../config/regex.ts";
import type { Path } from "../../../config/tree.ts";
import { regexPattern } from "../../../config/values.ts";
import type { MappingDefaults, MappingRule } from "./config.ts";
import { isRegexRule, observerTypeOf, styleOf } from "./resolve.ts";

const GLOB = /^(?:\*|[a-zA-Z_][\w-]*)(?:\.(?:\*|\w[\w-]*))*$/;
const NOT_A_GLOB =
  "is not a glob: a segment is * alone, or letters, digits, _ and -; for anything else use style: otel or match_type: regex";
const NAME_TEMPLATE = /^(?:[a-zA-Z_]|\$\{?\w)[\w${}]*$/;
const LABEL_KEY = /^[a-zA-Z_]\w*$/;
const UNLESS_OTEL = "unless the rule has style: otel";
const REFERENCE = /\$(?:\$|(\w+)|\{(\w+)\})/g;

/** The names that Prometheus would not take. */
function namingProblemsOf({ name, labels = {} }: MappingRule): ConfigProblem[] {
  const problems = Object.keys(labels)
    .filter((key) => !LABEL_KEY.test(key))
    .map((key) => ({
      path: ["labels", key],
      message: `the key may hold letters, digits and _, and must not start with a digit, ${UNLESS_OTEL}`,
    }));
  if (name !== undefined && NAME_TEMPLATE.test(name)) return problems;
  const fault =
    name === undefined ? "is required" : "may hold letters, digits, _ and ${1}, and must not start with a digit";
  return [{ path: ["name"], message: `${fault}, ${UNLESS_OTEL}` }, ...problems];
}

function globFaultOf(glob: string, isOtel: boolean): string | undefined {
  if (isOtel) return glob === "" ? "must not be empty" : undefined;
  return GLOB.test(glob) ? undefined : NOT_A_GLOB;
}

/** What makes a rule unusable. In statsd_exporter's style, that is what it refuses too. */
export function problemsOf(rule: MappingRule, defaults: MappingDefaults): ConfigProblem[] {
  const isOtel = styleOf(rule, defaults) === "otel";
  const problems = isOtel ? [] : namingProblemsOf(rule);
  if (rule.gauge_value !== undefined && (rule.as ?? "gauge") !== "gauge") {
    problems.push({ path: ["gauge_value"], message: `is for gauges, and this rule has as: ${rule.as}` });
  }
  const observer = observerTypeOf(rule, defaults);
  if (observer === "histogram" && rule.summary_options) {
    problems.push({ path: ["summary_options"], message: "needs observer_type: summary" });
  }
  if (observer === "summary" && rule.histogram_options) {
    problems.push({ path: ["histogram_options"], message: "needs observer_type: histogram" });
  }
  const globFault = globFaultOf(rule.match, isOtel);
  const message = isRegexRule(rule, defaults) ? regexPattern.safeParse(rule.match).error?.issues[0].message : globFault;
  return message === undefined ? problems : [...problems, { path: ["match"], message }];
}

/** What works, though it is hardly what was meant. Only for a rule without problems. */
export function warningsOf(rule: MappingRule, defaults: MappingDefaults): ConfigProblem[] {
  if (rule.action === "drop") return [];
  const known = referencesOf(rule, defaults);
  const labels = Object.entries(rule.labels ?? {}).map(([key, template]): [Path, string] => [
    ["labels", key],
    template,
  ]);
  const templates = [[["name"], rule.name ?? ""] as const, ...labels];
  const warnings = templates.flatMap(([path, template]) =>
    [...template.matchAll(REFERENCE)]
      .filter(([text, bare, braced]) => text !== "$$" && !known.includes(bare ?? braced))
      .map(([text]): ConfigProblem => ({ path, message: `${text} is always empty: ${adviseOn(text)}` })),
  );
  if (rule.histogram_options && observerTypeOf(rule, defaults) === undefined) {
    warnings.push({ path: ["histogram_options"], message: "has no effect without observer_type: histogram" });
  }
  if (rule.summary_options && observerTypeOf(rule, defaults) === undefined && styleOf(rule, defaults) === "otel") {
    warnings.push({ path: ["summary_options"], message: "has no effect without observer_type: summary" });
  }
  if (rule.as === "cumulative" && mergesNames(rule, defaults, templates)) {
    const message = "needs each running total in a series of its own: use every capture in name or labels";
    warnings.push({ path: ["as"], message });
  }
  return warnings;
}

/** Whether the rule gives one series to names that differ in a capture. */
function mergesNames(
  rule: MappingRule,
  defaults: MappingDefaults,
  templates: readonly (readonly [Path, string])[],
): boolean {
  const used = templates.flatMap(([, text]) => [...text.matchAll(REFERENCE)].map(([, bare, braced]) => bare ?? braced));
  if (!rule.name || used.includes("0")) return false;
  return groupsOf(rule, defaults).some((name, i) => !used.includes(String(i + 1)) && !used.includes(name ?? ""));
}

/** Each capture's name, if it has one. */
function groupsOf(rule: MappingRule, defaults: MappingDefaults): (string | undefined)[] {
  return isRegexRule(rule, defaults)
    ? groupNames(compileRegex(rule.match))
    : (rule.match.match(/\*/g) ?? []).map(() => undefined);
}

function referencesOf(rule: MappingRule, defaults: MappingDefaults): (string | undefined)[] {
  const groups = groupsOf(rule, defaults);
  return ["0", ...groups.map((_, i) => String(i + 1)), ...groups];
}

function adviseOn(reference: string): string {
  const [, number, rest] = /^\$(\d+)([a-zA-Z_]\w*)$/.exec(reference) ?? [];
  return number === undefined ? "the match has no such capture" : `write \${${number}}${rest}`;
}
