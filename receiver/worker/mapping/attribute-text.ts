import { sortByKey } from "../../../model/attributes.ts";
import type { Tag } from "../parse/parsed-line.ts";

const SPACE = 0x20;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** The inside of a JSON string. Nearly all text needs no escapes, and looking is quicker than `JSON.stringify`. */
function escaped(text: string): string {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < SPACE || code === QUOTE || code === BACKSLASH) return JSON.stringify(text).slice(1, -1);
  }
  return text;
}

/** Sorts the tags by key into a JSON object. Of two with one key the later is kept. */
export function toAttributeText(tags: Tag[]): string {
  sortByKey(tags);
  let text = "";
  for (let i = 0; i < tags.length; i++) {
    if (i + 1 < tags.length && tags[i + 1][0] === tags[i][0]) continue;
    text += `${text === "" ? '{"' : '","'}${escaped(tags[i][0])}":"${escaped(tags[i][1])}`;
  }
  return text === "" ? "{}" : `${text}"}`;
}
