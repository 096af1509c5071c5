/** A point's attributes as members of a document's root, where dimensions, metrics and metadata share one name space. */
import { hashText } from "./bill/hash.ts";
import { MAX_DIMENSION_NAME, MAX_DIMENSION_VALUE, shorten, validName, validText } from "./limits.ts";

export const OTEL_LIB = "OTelLib";

export type Repair = "invalid_name" | "invalid_value" | "empty_value" | "name_clash" | "too_many_dimensions";

export interface Tag {
  /** The name and the value that the config's declarations refer to. */
  readonly name: string;
  readonly text: string;
  readonly valueJson: string;
  /** Any other tag is only a field of the log event. */
  readonly isDimension: boolean;
  readonly repair: Repair | undefined;
}

/** The member that a tag becomes. */
export interface Label {
  readonly name: string;
  readonly key: string;
  readonly keyJson: string;
  readonly keyHash: number;
  /** Its place among its shape's labels. */
  readonly index: number;
  readonly isDimension: boolean;
}

/** What follows from the tags' names, and so is shared by many series. */
export interface Shape {
  readonly labels: readonly Label[];
  readonly keys: ReadonlySet<string>;
  readonly repairs: readonly Repair[];
}

export function toTag(name: string, text: string, isEmbedded: boolean): Tag {
  const value = isEmbedded ? parseEmbedded(text) : text;
  if (typeof value !== "string") return { name, text, valueJson: value.json, isDimension: false, repair: undefined };
  if (value === "") return { name, text, valueJson: '""', isDimension: false, repair: "empty_value" };
  const valid = validText(value, MAX_DIMENSION_VALUE);
  const repair = valid === value ? undefined : "invalid_value";
  return { name, text, valueJson: JSON.stringify(valid), isDimension: true, repair };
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

/** Of two tags that want one key, a valid name beats a repaired one, and then the earlier tag wins. */
export function toShape(tags: readonly Tag[], reservedKeys: readonly string[], maxDimensions: number): Shape {
  const taken = new Set(reservedKeys);
  const repairs = new Set(tags.flatMap(({ repair }) => repair ?? []));
  const wanted = tags.map(({ name }) => validName(name, MAX_DIMENSION_NAME));
  const granted = tags.map(({ name }, i) => wanted[i] === name && claim(name, taken));
  const labels = tags.map(({ name, isDimension }, i) => {
    const key = granted[i] ? name : freeKey(wanted[i], taken);
    if (!granted[i]) repairs.add(wanted[i] === name ? "name_clash" : "invalid_name");
    return { name, key, keyJson: JSON.stringify(key), keyHash: hashText(key), index: i, isDimension };
  });
  if (labels.filter(({ isDimension }) => isDimension).length > maxDimensions) repairs.add("too_many_dimensions");
  return { labels, keys: new Set(labels.map(({ key }) => key)), repairs: [...repairs] };
}

export function haveSameShape(a: readonly Tag[], b: readonly Tag[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) {
    if (a[i].name !== b[i].name || a[i].isDimension !== b[i].isDimension || a[i].repair !== b[i].repair) return false;
  }
  return true;
}

/** A text that is the same exactly for tags of one shape. */
export function shapeKey(tags: readonly Tag[]): string {
  let key = "";
  for (const { name, isDimension, repair } of tags)
    key += `${name.length}${isDimension ? "+" : "-"}${repair ?? ""}:${name}`;
  return key;
}

function claim(key: string, taken: Set<string>): boolean {
  return !taken.has(key) && Boolean(taken.add(key));
}

function freeKey(wanted: string, taken: Set<string>): string {
  let key = wanted;
  while (!claim(key, taken)) key = shorten(`${key}_`, MAX_DIMENSION_NAME);
  return key;
}
