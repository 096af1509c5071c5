/** Chooses the dimension sets under which a metric is published. CloudWatch bills each set as a metric of its own. */
import { compileRegex, type Regex } from "../../config/regex.ts";
import type { AwsEmfConfig } from "./config.ts";
import { type Label, OTEL_LIB } from "./labels.ts";
import { MAX_DIMENSIONS } from "./limits.ts";

interface LabelMatcher {
  readonly names: readonly string[];
  readonly separator: string;
  readonly regex: Regex;
  /** Label values repeat from series to series, and matching costs far more than a look-up. */
  readonly verdicts: Map<string, boolean>;
}

export interface Declaration {
  readonly selectors: readonly Regex[];
  readonly matchers: readonly LabelMatcher[];
  readonly sets: readonly (readonly string[])[];
}

const MAX_VERDICTS = 4096;

export class Dimensions {
  readonly #rollup: AwsEmfConfig["dimension_rollup_option"];
  readonly #declarations: readonly Declaration[];

  constructor(config: AwsEmfConfig) {
    this.#rollup = config.dimension_rollup_option;
    this.#declarations = config.metric_declarations.map((declaration) => ({
      selectors: declaration.metric_name_selectors.map(compileRegex),
      matchers: declaration.label_matchers.map(({ label_names, separator, regex }) => ({
        names: label_names,
        separator: separator || ";",
        regex: compileRegex(regex),
        verdicts: new Map(),
      })),
      sets: declaration.dimensions.map((set) => [...new Set(set)].sort()),
    }));
  }

  /** The declarations that select a metric's name, or undefined when the config has none at all. */
  declarationsFor(name: string): readonly Declaration[] | undefined {
    if (this.#declarations.length === 0) return undefined;
    return this.#declarations.filter(({ selectors }) => selectors.some((regex) => regex.matcher(name).find()));
  }

  /** The sets, as the JSON between the brackets of `Dimensions`. Empty when the metric is only a log field. */
  setsJson(labels: readonly Label[], declarations: readonly Declaration[] | undefined): string {
    const dimensions = labels.filter((label) => label.isDimension);
    const rollups = this.#rollups(dimensions);
    if (declarations === undefined) {
      const full = setJson(dimensions.slice(0, MAX_DIMENSIONS));
      return (rollups.includes(full) ? rollups : [full, ...rollups]).join();
    }
    const matching = declarations.filter((declaration) => matchesLabels(declaration, labels));
    if (matching.length === 0) return "";
    const declared = matching
      .flatMap(({ sets }) => sets)
      .flatMap((names) => {
        const set = names.flatMap((name) => dimensions.find((label) => label.name === name) ?? []);
        return set.length === names.length ? [setJson(set)] : [];
      });
    return [...new Set([...declared, ...rollups])].join();
  }

  /** `OTelLib` is part of every rollup. */
  #rollups(dimensions: readonly Label[]): string[] {
    if (this.#rollup === "NoDimensionRollup") return [];
    const library = dimensions.find(({ name }) => name === OTEL_LIB);
    const base = library === undefined ? [] : [library];
    const singles = dimensions.filter((label) => label !== library).map((label) => setJson([...base, label]));
    return this.#rollup === "ZeroAndSingleDimensionRollup" && singles.length > 0
      ? [setJson(base), ...singles]
      : singles;
  }
}

/** Sorted, so that equal sets give equal text. */
function setJson(set: readonly Label[]): string {
  const keys = set.map((label) => label.keyJson);
  return `[${keys.sort().join()}]`;
}

function matchesLabels({ matchers }: Declaration, labels: readonly Label[]): boolean {
  return matchers.length === 0 || matchers.some((matcher) => matches(matcher, labels));
}

function matches({ names, separator, regex, verdicts }: LabelMatcher, labels: readonly Label[]): boolean {
  const text = names.map((name) => labels.find((label) => label.name === name)?.text ?? "").join(separator);
  let verdict = verdicts.get(text);
  if (verdict === undefined) {
    if (verdicts.size >= MAX_VERDICTS) verdicts.clear();
    verdict = regex.matcher(text).find();
    verdicts.set(text, verdict);
  }
  return verdict;
}
