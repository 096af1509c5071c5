/** The words that name a line's type. */
import { type SampleType, trimBlanks } from "./parsed-line.ts";

export const TYPES: ReadonlyMap<string, SampleType> = new Map([
  ["c", "counter"],
  ["g", "gauge"],
  ["ms", "timing"],
  ["h", "histogram"],
  ["d", "distribution"],
  ["s", "set"],
  ["m", "counter"],
  ["C", "counter"],
  ["kv", "absolute_gauge"],
]);

const PIPE = 0x7c;
const COLON = 0x3a;
const AT = 0x40;
const HASH = 0x23;

/** A type or a rate ends at the next field, even one without its pipe (`c@0.5`), or at the next group. */
export function endOfWord(text: string, from: number): number {
  for (let at = from; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === PIPE || code === COLON || code === AT || code === HASH) return at;
  }
  return text.length;
}

export function wordAt(text: string, from: number): string {
  return trimBlanks(text.slice(from, endOfWord(text, from)));
}
