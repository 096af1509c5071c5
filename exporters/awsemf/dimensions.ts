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

/** Follows the verdicts on a name that is in `drop_original_metrics`. */
const ORIGINAL_DROPPED = "-";

export interface DimensionSet {
  readonly labels: readonly Label[];
  /** Sorted, so that equal sets give equal text. */
  readonly json: string;
}

/** The sets of one metric. There are none when it is only a field of the log event. */
interface Choice {
  readonly sets: readonly DimensionSet[];
  /** The JSON between the brackets of `Dimensions`. */
  readonly json: string;
}

/** Names and values repeat from flush to flush, and matching costs far more than a look-up. */
const MAX_REMEMBERED = 16_384;
const MAX_REMEMBERED_LENGTH = 256;

export class Dimensions {
  readonly #rollup: AwsEmfConfig["dimension_rollup_option"];
  readonly #declarations: readonly Declaration[];
  readonly #verdictsByName = new Map<string, Verdicts>();
  readonly #aggregations: Declaration["sets"];
  readonly #droppedOriginals: ReadonlySet<string>;
  readonly #choices = new WeakMap<Shape, Map<Verdicts, Choice>>();

  constructor(config: AwsEmfConfig) {
    this.#rollup = config.dimension_rollup_option;
    this.#aggregations = config.aggregation_dimensions.map(withoutRepeats);
    this.#droppedOriginals = new Set(config.drop_original_metrics);
    this.#declarations = config.metric_declarations.map((declaration) => ({
      selectors: declaration.metric_name_selectors.map(compileRegex),
      matchers: declaration.label_matchers.map(({ label_names, separator, regex }) => ({
        names: label_names,
        separator: separator || ";",
        regex: compileRegex(regex),
        results: new Map(),
      })),
      sets: declaration.dimensions.map(withoutRepeats),
    }));
  }

  /** `key` is the metric's name in CloudWatch. */
  verdictsOnName(name: string, key: string): Verdicts {
    const mark = this.#droppedOriginals.has(key) ? ORIGINAL_DROPPED : "";
    if (this.#declarations.length === 0) return mark;
    return (
      remember(this.#verdictsByName, name, () =>
        this.#verdicts(({ selectors }) => selectors.some((regex) => regex.matcher(name).find())),
      ) + mark
    );
  }

  verdictsOnTags(tags: readonly Tag[]): Verdicts {
    if (this.#declarations.length === 0) return "";
    return this.#verdicts(
      ({ matchers }) => matchers.length === 0 || matchers.some((matcher) => matches(matcher, tags)),
    );
  }

  choose(shape: Shape, onName: Verdicts, onTags: Verdicts): Choice {
    const known = this.#choices.get(shape) ?? new Map<Verdicts, Choice>();
    this.#choices.set(shape, known);
    const verdicts = onName + onTags;
    const choice = known.get(verdicts) ?? this.#newChoice(shape, onName, onTags);
    known.set(verdicts, choice);
    return choice;
  }

  #newChoice(shape: Shape, onName: Verdicts, onTags: Verdicts): Choice {
    const dimensions = shape.labels.filter((label) => label.isDimension);
    const originals = onName.endsWith(ORIGINAL_DROPPED) ? [] : this.#originalSets(dimensions, onName, onTags);
    const all = [...originals, ...namedSets(this.#aggregations, dimensions)];
    const distinct = new Map(all.map((set) => [set.json, set]));
    return { sets: [...distinct.values()], json: [...distinct.keys()].join() };
  }

  #verdicts(applies: (declaration: Declaration) => boolean): Verdicts {
    return this.#declarations.reduce((text, declaration) => text + Number(applies(declaration)), "");
  }

  #originalSets(dimensions: readonly Label[], onName: Verdicts, onTags: Verdicts): DimensionSet[] {
    const rollups = this.#rollups(dimensions);
    if (this.#declarations.length === 0) {
      const full = toSet(dimensions.slice(0, MAX_DIMENSIONS));
      return rollups.some(({ json }) => json === full.json) ? rollups : [full, ...rollups];
    }
    const applying = this.#declarations.filter((_, i) => onName[i] === "1" && onTags[i] === "1");
    return applying.length === 0 ? [] : [...applying.flatMap(({ sets }) => namedSets(sets, dimensions)), ...rollups];
  }

  /** `OTelLib` is part of every rollup. */
  #rollups(dimensions: readonly Label[]): DimensionSet[] {
    if (this.#rollup === "NoDimensionRollup") return [];
    const library = dimensions.find(({ name }) => name === OTEL_LIB);
    const base = library === undefined ? [] : [library];
    const singles = dimensions.filter((label) => label !== library).map((label) => toSet([...base, label]));
    return this.#rollup === "ZeroAndSingleDimensionRollup" && singles.length > 0 ? [toSet(base), ...singles] : singles;
  }
}

function toSet(labels: readonly Label[]): DimensionSet {
  const keys = labels.map((label) => label.keyJson);
  return { labels, json: `[${keys.sort().join()}]` };
}

/** Those of the config's sets for which a point has every dimension. */
function namedSets(sets: Declaration["sets"], dimensions: readonly Label[]): DimensionSet[] {
  return sets.flatMap((names) => {
    const labels = names.flatMap((name) => dimensions.find((label) => label.name === name) ?? []);
    return labels.length === names.length ? [toSet(labels)] : [];
  });
}

function withoutRepeats(names: readonly string[]): string[] {
  return [...new Set(names)].sort();
}

function matches({ names, separator, regex, results }: LabelMatcher, tags: readonly Tag[]): boolean {
  const text = names.map((name) => tags.find((tag) => tag.name === name)?.text ?? "").join(separator);
  return remember(results, text, () => regex.matcher(text).find());
}

function remember<Value>(cache: Map<string, Value>, key: string, compute: () => Value): Value {
  if (key.length > MAX_REMEMBERED_LENGTH) return compute();
  let value = cache.get(key);
  if (value === undefined) {
    if (cache.size >= MAX_REMEMBERED) cache.clear();
    value = compute();
    cache.set(key, value);
  }
  return value;
}
