/** Chooses the dimension sets under which a metric is published. CloudWatch bills each set as a metric of its own. */
import { compileRegex, type Regex } from "../../config/regex.ts";
import type { AwsEmfConfig } from "./config.ts";
import { type Label, OTEL_LIB, type Shape, type Tag } from "./labels.ts";
import { MAX_DIMENSIONS } from "./limits.ts";

interface LabelMatcher {
  readonly names: readonly string[];
  readonly separator: string;
  readonly regex: Regex;
  readonly results: Map<string, boolean>;
}

interface Declaration {
  readonly selectors: readonly Regex[];
  readonly matchers: readonly LabelMatcher[];
  readonly sets: readonly (readonly string[])[];
}

/** "1" or "0" for each declaration of the config, by whether it applies. Text, so that it can be compared and be a key. */
export type Verdicts = string;

/** Names and values repeat from flush to flush, and matching costs far more than a look-up. */
const MAX_REMEMBERED = 16_384;

export class Dimensions {
  readonly #rollup: AwsEmfConfig["dimension_rollup_option"];
  readonly #declarations: readonly Declaration[];
  readonly #verdictsByName = new Map<string, Verdicts>();
  readonly #sets = new WeakMap<Shape, Map<Verdicts, string>>();

  constructor(config: AwsEmfConfig) {
    this.#rollup = config.dimension_rollup_option;
    this.#declarations = config.metric_declarations.map((declaration) => ({
      selectors: declaration.metric_name_selectors.map(compileRegex),
      matchers: declaration.label_matchers.map(({ label_names, separator, regex }) => ({
        names: label_names,
        separator: separator || ";",
        regex: compileRegex(regex),
        results: new Map(),
      })),
      sets: declaration.dimensions.map((set) => [...new Set(set)].sort()),
    }));
  }

  verdictsOnName(name: string): Verdicts {
    if (this.#declarations.length === 0) return "";
    return remember(this.#verdictsByName, name, () =>
      this.#verdicts(({ selectors }) => selectors.some((regex) => regex.matcher(name).find())),
    );
  }

  verdictsOnTags(tags: readonly Tag[]): Verdicts {
    return this.#verdicts(
      ({ matchers }) => matchers.length === 0 || matchers.some((matcher) => matches(matcher, tags)),
    );
  }

  /** The sets, as the JSON between the brackets of `Dimensions`. Empty when the metric is only a log field. */
  setsJson(shape: Shape, onName: Verdicts, onTags: Verdicts): string {
    const known = this.#sets.get(shape) ?? new Map<Verdicts, string>();
    this.#sets.set(shape, known);
    return remember(known, onName + onTags, () => {
      const dimensions = shape.labels.filter((label) => label.isDimension);
      if (this.#declarations.length === 0) return this.#defaultSets(dimensions).join();
      const applying = this.#declarations.filter((_, i) => onName[i] === "1" && onTags[i] === "1");
      return applying.length === 0 ? "" : this.#declaredSets(dimensions, applying).join();
    });
  }

  #verdicts(applies: (declaration: Declaration) => boolean): Verdicts {
    return this.#declarations.reduce((text, declaration) => text + Number(applies(declaration)), "");
  }

  #defaultSets(dimensions: readonly Label[]): string[] {
    const rollups = this.#rollups(dimensions);
    const full = setJson(dimensions.slice(0, MAX_DIMENSIONS));
    return rollups.includes(full) ? rollups : [full, ...rollups];
  }

  #declaredSets(dimensions: readonly Label[], declarations: readonly Declaration[]): string[] {
    const declared = declarations
      .flatMap(({ sets }) => sets)
      .flatMap((names) => {
        const set = names.flatMap((name) => dimensions.find((label) => label.name === name) ?? []);
        return set.length === names.length ? [setJson(set)] : [];
      });
    return [...new Set([...declared, ...this.#rollups(dimensions)])];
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

function matches({ names, separator, regex, results }: LabelMatcher, tags: readonly Tag[]): boolean {
  const text = names.map((name) => tags.find((tag) => tag.name === name)?.text ?? "").join(separator);
  return remember(results, text, () => regex.matcher(text).find());
}

function remember<Value>(cache: Map<string, Value>, key: string, compute: () => Value): Value {
  let value = cache.get(key);
  if (value === undefined) {
    if (cache.size >= MAX_REMEMBERED) cache.clear();
    value = compute();
    cache.set(key, value);
  }
  return value;
}
