/** A point's attributes as members of a document's root, where dimensions, metrics and metadata share one name space. */
import { MAX_DIMENSION_NAME, MAX_DIMENSION_VALUE, shorten, validName, validText } from "./limits.ts";

export const OTEL_LIB = "OTelLib";

export type Tag = readonly [name: string, text: string];

export interface Label {
  /** The name and the value that the config's declarations refer to. */
  readonly name: string;
  readonly text: string;
  /** The member's key, bare and as JSON, and its value as JSON. */
  readonly key: string;
  readonly keyJson: string;
  readonly valueJson: string;
  /** Any other label is only a field of the log event. */
  readonly isDimension: boolean;
}

export type Repair = "invalid_name" | "invalid_value" | "empty_value" | "name_clash" | "too_many_dimensions";

export interface LabelRules {
  /** Root keys that a label must leave alone. */
  readonly reserved: readonly string[];
  /** The labels whose values are embedded as JSON. */
  readonly embedded: readonly string[];
}

/** Of two tags that want one key, a valid name beats a repaired one, and then the earlier tag wins. */
export function toLabels(tags: readonly Tag[], rules: LabelRules, repairs: Set<Repair>): Label[] {
  const taken = new Set(rules.reserved);
  const wanted = tags.map(([name]) => validName(name, MAX_DIMENSION_NAME));
  const granted = tags.map(([name], i) => wanted[i] === name && claim(name, taken));
  return tags.map(([name, text], i) => {
    const key = granted[i] ? name : freeKey(wanted[i], taken);
    if (!granted[i]) repairs.add(wanted[i] === name ? "name_clash" : "invalid_name");
    const value = rules.embedded.includes(name) ? parseEmbedded(text) : text;
    const valueJson = typeof value === "string" ? dimensionJson(value, repairs) : value.json;
    const isDimension = typeof value === "string" && value !== "";
    return { name, text, key, keyJson: JSON.stringify(key), valueJson, isDimension };
  });
}

function claim(key: string, taken: Set<string>): boolean {
  return !taken.has(key) && Boolean(taken.add(key));
}

function freeKey(wanted: string, taken: Set<string>): string {
  let key = wanted;
  while (!claim(key, taken)) key = shorten(`${key}_`, MAX_DIMENSION_NAME);
  return key;
}

function dimensionJson(text: string, repairs: Set<Repair>): string {
  const valid = text === "" ? text : validText(text, MAX_DIMENSION_VALUE);
  if (text === "") repairs.add("empty_value");
  if (valid !== text) repairs.add("invalid_value");
  return JSON.stringify(valid);
}

/** Text that is not JSON stays text. */
function parseEmbedded(text: string): string | { readonly json: string } {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "string" ? value : { json: JSON.stringify(value) };
  } catch {
    return text;
  }
}
