/** Reads a mapping file as statsd_exporter does, which takes more than a Collector config may hold. */
import { check } from "../../../config/check.ts";
import { ConfigError, type ConfigProblem } from "../../../config/error.ts";
import { coreOf, type Schema, usableKeys } from "../../../config/schema.ts";
import { suggest } from "../../../config/suggest.ts";
import { isMapping, type Mapping, mapValues, type Path } from "../../../config/tree.ts";
import { readYamlFile, type YamlDocument } from "../../../config/yaml.ts";
import { type MappingDefaults, type MappingRule, mappingFile } from "./config.ts";

export interface RuleSource {
  readonly rules: readonly MappingRule[];
  readonly defaults?: MappingDefaults;
  readonly warnings: readonly ConfigProblem[];
  /** The problem as it is reported: within the file, or within the receiver's section. */
  place(problem: ConfigProblem): ConfigProblem;
}

/** YAML 1.1's further booleans. */
const YES = /^(?:y|yes|on)$/i;
const NO = /^(?:n|no|off)$/i;
const INFINITY = /^\+?inf(?:inity)?$/i;
/** What an empty string stands for. */
const EMPTY_CHOICES = new Map([
  ["match_type", "glob"],
  ["observer_type", "summary"],
  ["timer_type", "summary"],
  ["action", "map"],
]);

/** Turns what statsd_exporter accepts into what the schema does. */
class Normaliser {
  readonly warnings: ConfigProblem[] = [];
  readonly #document: YamlDocument;

  constructor(document: YamlDocument) {
    this.#document = document;
  }

  value(schema: Schema, value: unknown, path: Path): unknown {
    const def = coreOf(schema);
    if (Array.isArray(value)) {
      const items = path.at(-1) === "buckets" ? withoutInfinity(value) : value;
      return def.type === "array" ? items.map((item, i) => this.value(def.element, item, [...path, i])) : value;
    }
    if (!isMapping(value)) return this.#scalar(def.type, value, path);
    if (def.type === "record") return mapValues(value, (item, key) => this.value(def.valueType, item, [...path, key]));
    if (def.type !== "object") return value;
    const known = this.#knownKeys(schema, def.shape, value, path);
    return mapValues(known, (item, key) => this.value(def.shape[key], item, [...path, key]));
  }

  #scalar(wanted: string, value: unknown, path: Path): unknown {
    if (typeof value !== "string") {
      // Text keeps its spelling: the label `version: 1.10` is not 1.1.
      return wanted === "string" && value !== null ? (this.#document.spelling(path) ?? value) : value;
    }
    if (wanted === "boolean" && (YES.test(value) || NO.test(value))) return YES.test(value);
    return wanted === "enum" && value === "" ? (EMPTY_CHOICES.get(String(path.at(-1))) ?? value) : value;
  }

  /** statsd_exporter skipped unknown keys up to 0.30, so files that have worked for years hold them. */
  #knownKeys(schema: Schema, shape: object, block: Mapping, path: Path): Mapping {
    const entries = Object.entries(block);
    for (const [key] of entries.filter(([name]) => !Object.hasOwn(shape, name))) {
      const message = `unknown key, skipped; ${suggest(key, usableKeys(schema), "the keys here are")}`;
      this.warnings.push({ path: [...path, key], message });
    }
    return Object.fromEntries(entries.filter(([key]) => Object.hasOwn(shape, key)));
  }
}

/** Every histogram ends with this bucket anyway. Alone it stays, and is an error, since no bounds mean the default ones. */
function withoutInfinity(bounds: readonly unknown[]): readonly unknown[] {
  return bounds.length > 1 && INFINITY.test(String(bounds.at(-1))) ? bounds.slice(0, -1) : bounds;
}

/** The file's text is taken as it is: `${...}` and `$$` mean nothing to the config loader here. */
export function readMappingFile(file: string): RuleSource {
  const document = readYamlFile(file);
  const place = ({ path = [], message }: ConfigProblem): ConfigProblem => ({
    path: ["mapping_file"],
    position: document.locate(path),
    message: path.length === 0 ? message : `${path.join(".")}: ${message}`,
  });
  const normaliser = new Normaliser(document);
  const { output, problems, warnings } = check(mappingFile, normaliser.value(mappingFile, document.value, []));
  // A misspelt key is often the cause of a missing one.
  if (output === undefined) throw new ConfigError([...problems, ...normaliser.warnings].map(place));
  // This is what a failed copy or template leaves, and it would rename every metric without a word.
  const blank = document.value === null ? [{ message: "is empty, so it maps nothing" }] : [];
  const allWarnings = [...blank, ...normaliser.warnings, ...warnings].map(place);
  return { rules: output.mappings ?? [], defaults: output.defaults, warnings: allWarnings, place };
}
