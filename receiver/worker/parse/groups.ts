/** Cuts what follows a line's name into groups: `value|type|@rate`, of which Etsy's format allows several. */
import type { LineFields } from "./fields.ts";
import { looksNumeric, parseNumber } from "./number.ts";
import { trimBlanks } from "./parsed-line.ts";
import { endOfField, endOfTags, holdsAnotherLine, isPlainFieldEnd } from "./pipes.ts";
import { endOfWord } from "./types.ts";

export interface Group {
  value: string;
  /** Empty when there is none. */
  readonly type: string;
  rate: string | undefined;
}

const PIPE = 0x7c;
const COLON = 0x3a;
const AT = 0x40;

function setRate(group: Group, rate: string, fields: LineFields): void {
  fields.hasRepeats ||= group.rate !== undefined;
  if (group.rate !== undefined && group.rate !== rate) fields.line.skip("repeated_field", `@${group.rate}`);
  group.rate = rate;
}

/** Some clients leave out the `@`. Only a number that a rate can be is taken for one. */
function isBareRate(field: string, group: Group, fields: LineFields): boolean {
  if (group.rate !== undefined || fields.takesString(group.type)) return false;
  const rate = /^[\d.]/.test(field) ? parseNumber(field) : "bad_value";
  return typeof rate === "number" && rate > 0 && rate <= 1;
}

/** Reads fields from `from` until the line ends or a colon after a rate starts another group, and returns where. */
function readFields(text: string, from: number, group: Group, fields: LineFields): number {
  let at = from;
  while (at < text.length && text.charCodeAt(at) !== COLON) {
    const start = text.charCodeAt(at) === PIPE ? at + 1 : at;
    if (text.charCodeAt(start) === AT) {
      at = endOfWord(text, start + 1);
      const rate = trimBlanks(text.slice(start + 1, at));
      // In `@0.5y:2|c`, what looks like a second group is the value of `y`.
      if (text.charCodeAt(at) === COLON && /^[\d.]/.test(rate) && !looksNumeric(rate)) fields.line.fail("joined_lines");
      setRate(group, rate, fields);
      continue;
    }
    at = endOfField(text, start);
    let field = trimBlanks(text.slice(start, at));
    const isTags = field.startsWith("#");
    if (!isPlainFieldEnd(text, at)) {
      if (isTags && !fields.takesString(group.type)) {
        at = endOfTags(text, start);
        field = trimBlanks(text.slice(start, at));
      }
      if (holdsAnotherLine(text, start, at)) fields.line.fail("joined_lines");
    }
    if (field.startsWith("@")) setRate(group, trimBlanks(field.slice(1)), fields);
    else if (!isTags && isBareRate(field, group, fields)) group.rate = field;
    else fields.read(field, group.type);
  }
  return at;
}

/** `headEnd` is the pipe before the type. The first group's value is left for the caller to find in the head. */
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
