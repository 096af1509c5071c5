/** Reads the receiver's inline rules and its mapping file into one rule set. */
import { ConfigError, type ConfigProblem } from "../../../config/error.ts";
import type { Rule, RuleSet } from "../../worker/mapping/rules.ts";
import type { MappingDefaults, MappingRule } from "./config.ts";
import { type RuleSource, readMappingFile } from "./file.ts";
import { hiddenRules } from "./hidden.ts";
import { resolveRule, treatmentOf } from "./resolve.ts";
import { problemsOf, warningsOf } from "./review.ts";

interface MappingKeys {
  readonly mapping_file?: string;
  readonly mappings: readonly MappingRule[];
  readonly mapping_defaults?: MappingDefaults;
}

function describeHiding(hidden: Rule, winner: Rule): string {
  const where = typeof winner.origin === "string" ? winner.origin : winner.origin.join(".");
  const advice = hidden.isRegex && !winner.isRegex ? "globs come before regexes" : "put the narrower rule first";
  return `never applies: the rule ${JSON.stringify(winner.match)} (${where}) takes every name that it matches; ${advice}`;
}

/** Inline rules come before the file's, and inline defaults win over the file's. */
export function loadRules(config: MappingKeys): { ruleSet: RuleSet; warnings: readonly ConfigProblem[] } {
  const inline: RuleSource = { rules: config.mappings, warnings: [], place: (problem) => problem };
  const file = config.mapping_file ? readMappingFile(config.mapping_file) : undefined;
  const defaults = { ...file?.defaults, ...config.mapping_defaults };
  const written = (file === undefined ? [inline] : [inline, file]).flatMap((source) =>
    source.rules.map((rule, index) => ({
      rule,
      place: ({ path = [], message }: ConfigProblem) => source.place({ path: ["mappings", index, ...path], message }),
    })),
  );
  const problems = written.flatMap(({ rule, place }) => problemsOf(rule, defaults).map(place));
  if (problems.length > 0) throw new ConfigError(problems);

  const rules = written.map(({ rule, place }) => {
    const { position, path = [] } = place({ message: "" });
    return resolveRule(rule, defaults, position ?? path);
  });
  const ruleSet = {
    rules,
    literalsFirst: defaults.glob_disable_ordering ?? false,
    defaults: treatmentOf({ style: "statsd_exporter" }, defaults),
  };
  const hidden = hiddenRules(ruleSet);
  const warnings = written.flatMap(({ rule, place }, i) => {
    const winner = hidden.get(rules[i]);
    const hiding = winner === undefined ? [] : [{ path: ["match"], message: describeHiding(rules[i], winner) }];
    return [...warningsOf(rule, defaults), ...hiding].map(place);
  });
  return { ruleSet, warnings: [...(file?.warnings ?? []), ...warnings] };
}
