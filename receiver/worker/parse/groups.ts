/** Cuts what follows a line's name into groups: `value|type|@rate`, of which Etsy's format allows several. */
import type { LineFields } from "./fields.ts";
import { trimBlanks } from "./parsed-line.ts";

export interface Group {
  value: string;
  /** Empty when there is none. */
  readonly type: string;
  rate: string | undefined;
}

const PIPE = 0x7c;
const COLON = 0x3a;
const AT = 0x40;
const HASH = 0x23;

/** A type or a rate ends at the next field, even one without its pipe (`c@0.5`), or at the next group. */
function endOfWord(text: string, from: number): number {
  for (let at = from; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === PIPE || code === COLON || code === AT || code === HASH) return at;
  }
  return text.length;
}

function endOfField(text: string, from: number): number {
  const pipe = text.indexOf("|", from);
  return pipe === -1 ? text.length : pipe;
}

/** Reads fields from `from` until the line ends or a colon after a rate starts another group, and returns where. */
function readFields(text: string, from: number, group: Group, fields: LineFields): number {
  let at = from;
  while (at < text.length && text.charCodeAt(at) !== COLON) {
    const start = text.charCodeAt(at) === PIPE ? at + 1 : at;
    if (text.charCodeAt(start) === AT) {
      at = endOfWord(text, start + 1);
      group.rate = trimBlanks(text.slice(start + 1, at));
      continue;
    }
    at = endOfField(text, start);
    const field = trimBlanks(text.slice(start, at));
    if (field.startsWith("@")) group.rate = trimBlanks(field.slice(1));
    else fields.read(field);
  }
  return at;
}

/** `headEnd` is the line's first pipe, or its end. The first group's value is left for the caller to find in the head. */
export function splitGroups(text: string, headEnd: number, fields: LineFields): Group[] {
  const groups: Group[] = [];
  let value = "";
  let valueEnd = headEnd;
  for (;;) {
    const typeEnd = endOfWord(text, valueEnd + 1);
    const group: Group = { value, type: trimBlanks(text.slice(valueEnd + 1, typeEnd)), rate: undefined };
    groups.push(group);
    const groupEnd = readFields(text, typeEnd, group, fields);
    if (groupEnd + 1 >= text.length) return groups;
    valueEnd = endOfField(text, groupEnd + 1);
    value = text.slice(groupEnd + 1, valueEnd);
  }
}
