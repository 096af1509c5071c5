/** Applies the Collector's decoding rules that depend on a key's type, so that schemas need not know of them. */
import * as z from "zod";
import type { ConfigProblem } from "./error.ts";
import type { Origin } from "./expand.ts";
import { coreOf, isNullable, type Kind, kindOf, kindsOf, metaOf, type Schema, usableKeys } from "./schema.ts";
import { isMapping, type Mapping, mapValues, type Path, pathKey } from "./tree.ts";
import { hasBlankUrlSecret } from "./url-secrets.ts";
import { isSecret } from "./values.ts";

export interface ConformContext {
  /** Where the value stands in the whole config. */
  readonly path?: Path;
  readonly origins?: ReadonlyMap<string, Origin>;
  readonly blanks?: ReadonlyMap<string, string>;
  /** The feature gates that are on. */
  readonly gates?: ReadonlySet<string>;
}

/** An empty reference gives Go's zero value. A duration is a number or a string, and its zero is the number. */
const ZEROS: readonly (readonly [Kind, unknown])[] = [
  ["number", 0],
  ["string", ""],
  ["boolean", false],
  ["array", []],
];

/** A user's name is no secret, but the header that is made from it is refused without it. */
function isCredential(schema: Schema, value: unknown, path: Path): boolean {
  if (path.includes("headers") || path.at(-1) === "username" || isSecret(schema)) return true;
  return typeof value === "string" && hasBlankUrlSecret(value);
}

export class Conformer {
  readonly problems: ConfigProblem[] = [];
  readonly warnings: ConfigProblem[] = [];
  /** The headers and secrets that a reference has left empty, or has left a part out of. */
  readonly blankSecrets: ConfigProblem[] = [];
  /** The object schema that applies at each `pathKey`, for suggesting keys. */
  readonly blocks = new Map<string, Schema>();
  readonly #around: ConformContext;

  constructor(around: ConformContext) {
    this.#around = around;
  }

  conform(schema: Schema, written: unknown, path: Path): unknown {
    const value = this.#retype(schema, written, path);
    this.#noteBlankSecret(schema, value, path);
    const def = coreOf(schema);
    if (def.type === "union") return this.#union(def.options, value, path);
    if (def.type === "array" && Array.isArray(value)) {
      return value.map((item, index) => this.conform(def.element, item, [...path, index]));
    }
    if (def.type === "record" && isMapping(value)) {
      // zod would leave this key out of the map without a word.
      if (Object.hasOwn(value, "__proto__")) {
        this.problems.push({ path: [...path, "__proto__"], message: "cannot be a key of this map; rename it" });
      }
      return mapValues(value, (item, key) => this.conform(def.valueType, item, [...path, key]) ?? blank(def.valueType));
    }
    if (def.type === "object" && isMapping(value)) {
      this.blocks.set(pathKey(path), schema);
      return this.#object(def.shape, value, path);
    }
    return value;
  }

  #noteBlankSecret(schema: Schema, value: unknown, path: Path): void {
    const name = this.#around.blanks?.size ? this.#around.blanks.get(pathKey(path)) : undefined;
    if (name === undefined || !isCredential(schema, value, path)) return;
    // A union's value comes here once more, under the option that it fits.
    if (this.blankSecrets.at(-1)?.path === path) return;
    const fix = name.startsWith("env:")
      ? `${name} is unset or empty, and only a restart reads a new environment; if it may be empty, write \${${name}:-}`
      : `${name} is empty`;
    this.blankSecrets.push({ path, message: `would lose its secret: ${fix}` });
  }

  /** Chooses between a whole-value reference's YAML reading and its text. */
  #retype(schema: Schema, value: unknown, path: Path): unknown {
    const origin = this.#around.origins?.size ? this.#around.origins.get(pathKey(path)) : undefined;
    if (origin === undefined) return value;
    const kinds = kindsOf(schema);
    if (origin.text === "") {
      const isText = kinds.includes("string") && z.safeParse(schema, "").success;
      return isText ? "" : (ZEROS.find(([kind]) => kinds.includes(kind))?.[1] ?? null);
    }
    return kinds.includes("string") && !kinds.includes(kindOf(value)) ? origin.text : value;
  }

  #object(shape: z.core.$ZodShape, mapping: Mapping, path: Path): Mapping {
    const entries = new Map(Object.entries(mapping));
    for (const [key, schema] of Object.entries(shape)) {
      const { ignored, onWhenPresent, gate, gatedDefault = true } = metaOf(schema);
      let value = entries.has(key) ? this.conform(schema, entries.get(key), [...path, key]) : undefined;
      if (value === null && onWhenPresent) value = {};
      if (value === null && !isNullable(schema)) value = undefined;
      if (gate !== undefined && this.#around.gates?.has(gate)) value ??= gatedDefault;
      if (value === undefined) entries.delete(key);
      else entries.set(key, value);
      if (value !== undefined && ignored !== undefined) {
        this.warnings.push({ path: [...path, key], message: `has no effect: ${ignored}` });
      }
    }
    return Object.fromEntries(entries);
  }

  /** Follows the option that the value fits best. */
  #union(options: readonly Schema[], value: unknown, path: Path): unknown {
    if (typeof value !== "object" || value === null) return value;
    const undashed = asOneMap(options, value);
    if (undashed !== undefined) {
      this.problems.push({
        path,
        message: 'is a list, but its items are the keys of a map; remove the "- " before them',
      });
      return undashed;
    }
    const [best] = options
      .filter((option) => kindsOf(option).includes(kindOf(value)))
      .map((option) => {
        const trial = new Conformer(this.#around).conform(option, value, path);
        return { option, mismatchScore: mismatchScore(z.safeParse(option, trial).error?.issues ?? []) };
      })
      .sort((a, b) => a.mismatchScore - b.mismatchScore);
    return best === undefined ? value : this.conform(best.option, value, path);
  }
}

/** For a key that takes a map or a list of blocks: the map that a list of items like `- name: value` was meant to be. */
function asOneMap(options: readonly Schema[], value: object): Mapping | undefined {
  const defs = options.map(coreOf);
  const blockKeys = defs.flatMap((def) => (def.type === "array" ? usableKeys(def.element) : []));
  if (blockKeys.length === 0 || !defs.some(({ type }) => type === "record")) return undefined;
  if (!Array.isArray(value) || value.length === 0 || !value.every(isMapping)) return undefined;
  const entries = value.flatMap((item) => Object.entries(item));
  return entries.some(([key]) => blockKeys.includes(key)) ? undefined : Object.fromEntries(entries);
}

/** How badly a value fits one option of a union. A wrong literal most likely tells the options apart. */
export function mismatchScore(issues: readonly z.core.$ZodIssue[]): number {
  return issues.reduce((sum, { code }) => sum + (code === "invalid_value" ? 10 : 1), 0);
}

/** What a null stands for in a map whose keys are the user's own, where there is no default to keep. */
function blank(schema: Schema): unknown {
  const kinds = kindsOf(schema);
  if (kinds.includes("null")) return null;
  if (kinds.includes("object")) return {};
  return kinds.includes("string") ? "" : null;
}
