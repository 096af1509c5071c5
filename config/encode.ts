/** Writes validated configs back as plain values. Unlike `z.encode`, it copes with a plugin's one-way transforms. */
import * as z from "zod";
import { definitionOf, innerOf, metaOf, type Schema } from "./schema.ts";
import { REDACTED, Secret } from "./secret.ts";
import { isMapping, type Mapping, mapValues } from "./tree.ts";
import { redactUrls } from "./url-secrets.ts";

export interface EncodeOptions {
  /** Show secrets. */
  readonly reveal: boolean;
}

const ANYTHING = z.unknown();

export function encode(schema: Schema, value: unknown, options: EncodeOptions): unknown {
  if (value === undefined || value === null) return value;
  if (value instanceof Secret) return options.reveal ? value.reveal() : REDACTED;
  const def = definitionOf(schema);
  if (def.type === "pipe" && def.reverseTransform !== undefined) {
    return encode(def.in, def.reverseTransform(value, { value, issues: [] }), options);
  }
  const inner = innerOf(schema);
  if (inner !== undefined) return encode(inner, value, options);
  if (def.type === "union")
    return encode(def.options.find((option) => made(option, value)) ?? ANYTHING, value, options);
  if (Array.isArray(value))
    return value.map((item) => encode(def.type === "array" ? def.element : ANYTHING, item, options));
  if (isMapping(value)) {
    if (def.type === "object") return encodeObject(def.shape, value, options);
    return mapValues(value, (item) => encode(def.type === "record" ? def.valueType : ANYTHING, item, options));
  }
  if (typeof value === "bigint" || value instanceof RegExp || value instanceof URL || typeof value === "string") {
    return options.reveal ? String(value) : redactUrls(String(value));
  }
  return typeof value === "function" ? undefined : value;
}

function encodeObject(shape: z.core.$ZodShape, mapping: Mapping, options: EncodeOptions): Mapping {
  const entries = Object.entries(mapping).flatMap(([key, value]) => {
    const schema = Object.hasOwn(shape, key) ? shape[key] : ANYTHING;
    const isShown = value !== undefined && metaOf(schema).ignored === undefined;
    return isShown ? [[key, encode(schema, value, options)]] : [];
  });
  return Object.fromEntries(entries);
}

/** Whether this option of a union could have made the value. */
function made(option: Schema, value: unknown): boolean {
  try {
    return z.safeEncode(option, value).success;
  } catch {
    return false;
  }
}
