/** Reads the receiver's inline rules and its mapping file into one rule set. */
import { check } from "../../config/check.ts";
import { ConfigError, type ConfigProblem } from "../../config/error.ts";
import { readYamlFile } from "../../config/yaml.ts";
import { checkRule, type MappingDefaults, type MappingRule, mappingFile } from "./config.ts";
import { type RuleSet, resolveRule, treatmentOf } from "./rules.ts";

interface MappingKeys {
  readonly mapping_file?: string;
  readonly mappings: readonly MappingRule[];
  readonly mapping_defaults?: MappingDefaults;
}

interface Source {
  readonly rules: readonly MappingRule[];
  readonly defaults?: MappingDefaults;
  readonly warnings: readonly ConfigProblem[];
  /** The problem as it is reported: within the file, or within the receiver's section. */
  place(problem: ConfigProblem): ConfigProblem;
}

function readFile(file: string): Source {
  const document = readYamlFile(file);
  const place = ({ path = [], message }: ConfigProblem): ConfigProblem => ({
    path: ["mapping_file"],
    position: document.locate(path) ?? file,
    message: path.length === 0 ? message : `${path.join(".")}: ${message}`,
  });
  const { output, problems, warnings } = check(mappingFile, document.value);
  if (output === undefined) throw new ConfigError(problems.map(place));
  return { rules: output.mappings ?? [], defaults: output.defaults, warnings: warnings.map(place), place };
}

/** Inline rules come before the file's, and inline defaults win over the file's. */
export function loadRules(config: MappingKeys): { ruleSet: RuleSet; warnings: readonly ConfigProblem[] } {
  const inline: Source = { rules: config.mappings, warnings: [], place: (problem) => problem };
  const file = config.mapping_file ? readFile(config.mapping_file) : undefined;
  const defaults = { ...file?.defaults, ...config.mapping_defaults };
  const problems: ConfigProblem[] = [];
  const rules = (file === undefined ? [inline] : [inline, file]).flatMap((source) =>
    source.rules.map((rule, index) => {
      const [key, message] = checkRule(rule, defaults) ?? [];
      if (key && message) problems.push(source.place({ path: ["mappings", index, key], message }));
      const { position } = source.place({ path: ["mappings", index], message: "" });
      return resolveRule(rule, defaults, position ?? `mappings.${index}`);
    }),
  );
  if (problems.length > 0) throw new ConfigError(problems);
  const literalsFirst = defaults.glob_disable_ordering ?? false;
  return { ruleSet: { rules, literalsFirst, defaults: treatmentOf(defaults, {}) }, warnings: file?.warnings ?? [] };
}
