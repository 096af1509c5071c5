/** A schema as the tree of keys that the reference shows. */
import * as z from "zod";
import { encode } from "../../config/encode.ts";
import { coreOf, definitionOf, distinctChoices, layersOf, metaOf, type Schema } from "../../config/schema.ts";
import { isMapping, valueAt } from "../../config/tree.ts";
import { duration, fileMode, hostPort, regexPattern, secret, stringList } from "../../config/values.ts";

export interface Key {
  /** Ends in `[]` or `.*` where the children are those of a list's items or a map's values. */
  readonly name: string;
  readonly type: string;
  /** As it would be written, `required`, or empty. */
  readonly fallback: string;
  readonly description: string;
  readonly status: "usable" | "ignored" | "unsupported";
  readonly children: readonly Key[];
}

const VALUE_TYPES: readonly (readonly [Schema, string])[] = [
  [duration, "duration"],
  [fileMode, "file mode"],
  [hostPort, "host:port"],
  [regexPattern, "regex"],
  [secret, "secret"],
  [stringList, "list of string"],
];

/** `inherited` is the block's own default, which outranks its keys' defaults. */
export function keysOf(schema: Schema, inherited?: unknown, ancestors: readonly unknown[] = []): Key[] {
  const def = coreOf(schema);
  if (ancestors.includes(def) || valueTypeOf(schema) !== undefined) return [];
  const within = [...ancestors, def];
  switch (def.type) {
    case "object":
      return Object.entries(def.shape).map(([name, inner]) => keyOf(name, inner, valueAt(inherited, [name]), within));
    case "array":
      return keysOf(def.element, undefined, within);
    case "record":
      return keysOf(def.valueType, undefined, within);
    case "union":
      return mergeOptions(def.options.map((option) => keysOf(option, inherited, within)).filter((keys) => keys.length));
    default:
      return [];
  }
}

function keyOf(name: string, schema: Schema, inherited: unknown, ancestors: readonly unknown[]): Key {
  const { description = "", ignored, unsupported } = metaOf(schema);
  const absent = z.safeParse(schema, undefined);
  const value = inherited ?? encode(schema, absent.data, { reveal: true });
  const children = keysOf(schema, value, ancestors);
  const isShown = value !== undefined && !(isMapping(value) && children.length > 0);
  return {
    name: name + (children.length === 0 ? "" : suffixOf(schema)),
    type: typeOf(schema, ancestors),
    fallback: !absent.success ? "required" : isShown ? `\`${written(value)}\`` : "",
    description,
    status: ignored !== undefined ? "ignored" : unsupported !== undefined ? "unsupported" : "usable",
    children,
  };
}

function suffixOf(schema: Schema): string {
  const def = coreOf(schema);
  if (def.type === "array") return `[]${suffixOf(def.element)}`;
  if (def.type === "record") return `.*${suffixOf(def.valueType)}`;
  const option = def.type === "union" ? def.options.find((option) => keysOf(option).length > 0) : undefined;
  return option === undefined ? "" : suffixOf(option);
}

/** One row for a key that several options of a union have. It is required only if all of them require it. */
function mergeOptions(options: readonly Key[][]): Key[] {
  const all = options.flat();
  return [...new Set(all.map(({ name }) => name))].map((name) => {
    const same = all.filter((key) => key.name === name);
    const distinct = (field: "type" | "description"): string[] => [...new Set(same.map((key) => key[field]))];
    const isRequired = same.filter(({ fallback }) => fallback === "required").length === options.length;
    const fallback = isRequired ? "required" : (same.find((key) => key.fallback !== "required")?.fallback ?? "");
    return { ...same[0], type: distinct("type").join(", "), description: distinct("description").join(" "), fallback };
  });
}

function written(value: unknown): string {
  return typeof value === "string" && value !== "" ? value : JSON.stringify(value);
}

/** `.describe()` and `.refine()` copy a schema, but the copy keeps its decoder and its first check. */
function valueTypeOf(schema: Schema): string | undefined {
  const mark = (layer: Schema): unknown => {
    const def = definitionOf(layer);
    return def.type === "pipe" ? def.transform : def.checks?.[0];
  };
  const marks = layersOf(schema).map(mark);
  return VALUE_TYPES.find(([type]) => marks.includes(mark(type)))?.[1];
}

function typeOf(schema: Schema, ancestors: readonly unknown[]): string {
  const def = coreOf(schema);
  const named = valueTypeOf(schema);
  if (named !== undefined) return named;
  if (ancestors.includes(def)) return "the same";
  const within = [...ancestors, def];
  const choices = (values: readonly unknown[]): string =>
    distinctChoices(values)
      .map((value) => `\`${written(value)}\``)
      .join(", ");
  switch (def.type) {
    case "enum":
      return choices(Object.values(def.entries));
    case "literal":
      return choices(def.values);
    case "array":
      return `list of ${typeOf(def.element, within)}`;
    case "record":
      return `map of ${typeOf(def.valueType, within)}`;
    case "union":
      return [...new Set(def.options.map((option) => typeOf(option, within)))].join(" or ");
    case "number":
      return JSON.stringify(z.toJSONSchema(schema, { io: "input" })).includes('"integer"') ? "integer" : "number";
    case "object":
      return "block";
    case "unknown":
      return "any";
    default:
      return def.type;
  }
}
