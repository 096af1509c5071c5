/** Reads the receiver's inline rules and its mapping file into one rule set. */
import { ConfigError, type ConfigProblem } from "../../../config/error.ts";
import type { RuleSet } from "../../worker/mapping/rules.ts";
import type { MappingDefaults, MappingRule } from "./config.ts";
import { type RuleSource, readMappingFile } from "./file.ts";
import { resolveRule, treatmentOf } from "./resolve.ts";
import { problemsOf, warningsOf } from "./review.ts";

interface MappingKeys {
  readonly mapping_file?: string;
  readonly mappings: readonly MappingRule[];
  readonly mapping_defaults?: MappingDefaults;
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
  const warnings = written.flatMap(({ rule, place }) => warningsOf(rule, defaults).map(place));
  return {
    ruleSet: { rules, literalsFirst: defaults.glob_disable_ordering ?? false, defaults: treatmentOf(defaults, {}) },
    warnings: [...(file?.warnings ?? []), ...warnings],
  };
}
