/** Looks inside zod schemas. It goes by `def.type`, never `instanceof`: a plugin may bring its own copy of zod. */
import * as z from "zod";

export type Schema = z.core.$ZodType;
export type Definition = z.core.$ZodTypes["_zod"]["def"];
export type Kind = "string" | "number" | "boolean" | "array" | "object" | "null";

/** What a schema's `.meta()` can tell the loader. */
export interface KeyMeta {
  readonly description?: string;
  /** From `ignored()`. */
  readonly ignored?: string;
  /** From `unsupported()`. */
  readonly unsupported?: string;
  /** A null body turns this optional block on, with its defaults. */
  readonly onWhenPresent?: boolean;
  /** The feature gate that changes this key's default. */
  readonly gate?: string;
  /** The default under that gate, if it is not `true`. */
  readonly gatedDefault?: unknown;
}

const EVERY_KIND: readonly Kind[] = ["string", "number", "boolean", "array", "object", "null"];

export function definitionOf(schema: Schema): Definition {
  return (schema as z.core.$ZodTypes)._zod.def;
}

/** The schema one step closer to the written value, if this one only wraps it. */
export function innerOf(schema: Schema): Schema | undefined {
  const def = definitionOf(schema);
  if ("innerType" in def) return def.innerType;
  if (def.type === "lazy") return def.getter();
  if (def.type === "pipe") return definitionOf(def.in).type === "transform" ? def.out : def.in;
  return undefined;
}

/** The schema and all that it wraps, outermost first. */
export function layersOf(schema: Schema): Schema[] {
  const inner = innerOf(schema);
  return inner === undefined ? [schema] : [schema, ...layersOf(inner)];
}

/** The definition under all wrappers. */
export function coreOf(schema: Schema): Definition {
  const inner = innerOf(schema);
  return inner === undefined ? definitionOf(schema) : coreOf(inner);
}

export function metaOf(schema: Schema): KeyMeta {
  const metas = layersOf(schema).map((layer) => z.globalRegistry.get(layer));
  return Object.assign({}, ...metas.reverse());
}

/** The keys of an object schema that are worth suggesting. */
export function usableKeys(schema: Schema): string[] {
  const def = coreOf(schema);
  if (def.type !== "object") return [];
  return Object.keys(def.shape).filter((key) => {
    const { ignored, unsupported } = metaOf(def.shape[key]);
    return ignored === undefined && unsupported === undefined;
  });
}

export function kindOf(value: unknown): Kind {
  if (value === null || value === undefined) return "null";
  return Array.isArray(value) ? "array" : (typeof value as Kind);
}

/** The kinds of written value that a schema may accept. */
export function kindsOf(schema: Schema): Kind[] {
  return [...coreKinds(coreOf(schema)), ...(isNullable(schema) ? (["null"] as const) : [])];
}

export function isNullable(schema: Schema): boolean {
  return layersOf(schema).some((layer) => definitionOf(layer).type === "nullable");
}

/** The choices of an enum as text, without those that only repeat another in capitals or as a number. */
export function distinctChoices(values: readonly unknown[]): string[] {
  const texts = values.map(String);
  const isSame = (a: string, b: string): boolean =>
    a.toLowerCase() === b.toLowerCase() || (a !== "" && b !== "" && Number(a) === Number(b));
  return texts.filter((text, index) => texts.findIndex((other) => isSame(text, other)) === index);
}

function coreKinds(def: Definition): readonly Kind[] {
  switch (def.type) {
    case "string":
    case "number":
    case "boolean":
    case "array":
    case "object":
    case "null":
      return [def.type];
    case "template_literal":
      return ["string"];
    case "tuple":
      return ["array"];
    case "record":
      return ["object"];
    case "enum":
      return Object.values(def.entries).map(kindOf);
    case "literal":
      return def.values.map(kindOf);
    case "union":
      return def.options.flatMap(kindsOf);
    case "never":
      return [];
    default:
      return EVERY_KIND;
  }
}
