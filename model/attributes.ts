import type { Attributes, AttributeValue } from "./metrics.ts";

export const NO_ATTRIBUTES: Attributes = Object.freeze({});

/** Up to this many entries, sorting by insertion is several times quicker than `sort`, which also allocates. */
const FEW_ENTRIES = 12;

/** Reads own keys only: `constructor` and `__proto__` are ordinary tag names. */
export function getAttribute(attributes: Attributes, key: string): AttributeValue | undefined {
  return Object.hasOwn(attributes, key) ? attributes[key] : undefined;
}

/** Sorts tags or labels in place. Entries with equal keys keep their order. */
export function sortByKey<Entry extends readonly [key: string, value: unknown]>(entries: Entry[]): Entry[] {
  if (entries.length > FEW_ENTRIES) return entries.sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0));
  for (let i = 1; i < entries.length; i++) {
    const entry = entries[i];
    let to = i;
    for (; to > 0 && entries[to - 1][0] > entry[0]; to--) entries[to] = entries[to - 1];
    entries[to] = entry;
  }
  return entries;
}

/** The entries by key. JavaScript lists keys such as "10" first, so an object's own order cannot be relied on. */
export function sortedEntries(attributes: Attributes): [string, AttributeValue][] {
  return sortByKey(Object.entries(attributes));
}

/** A text that is the same exactly for equal attribute sets. */
export function attributesKey(attributes: Attributes): string {
  return JSON.stringify(sortedEntries(attributes));
}

/** A value as backends with text-only labels show it. */
export function attributeText(value: AttributeValue): string {
  return typeof value === "string" ? value : typeof value === "object" ? JSON.stringify(value) : String(value);
}
