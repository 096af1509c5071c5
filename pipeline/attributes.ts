import type { Attributes, AttributeValue } from "./model.ts";

export const NO_ATTRIBUTES: Attributes = Object.freeze({});

/** Reads own keys only: `constructor` and `__proto__` are ordinary tag names. */
export function getAttribute(attributes: Attributes, key: string): AttributeValue | undefined {
  return Object.hasOwn(attributes, key) ? attributes[key] : undefined;
}

/** The entries by key. JavaScript lists keys such as "10" first, so an object's own order cannot be relied on. */
export function sortedEntries(attributes: Attributes): [string, AttributeValue][] {
  return Object.entries(attributes).sort(([a], [b]) => (a < b ? -1 : 1));
}

/** A text that is the same exactly for equal attribute sets. */
export function attributesKey(attributes: Attributes): string {
  return JSON.stringify(sortedEntries(attributes));
}

/** A value as backends with text-only labels show it. */
export function attributeText(value: AttributeValue): string {
  return typeof value === "string" ? value : typeof value === "object" ? JSON.stringify(value) : String(value);
}
