/**
 * Tells what a pipe is. No client escapes one, so besides ending a field it can be a part of a name or of a tag's
 * value, as in Istio's `outbound|80||cart.svc`, or belong to a second line that came without its newline.
 */
import { looksNumeric } from "./number.ts";
import { trimBlanks } from "./parsed-line.ts";
import { findNameTags } from "./tags.ts";
import { endOfWord, TYPES, wordAt } from "./types.ts";

/** The form of `c:`, `e:` and `card:`, which later versions of DogStatsD can be expected to keep. */
export const KEYED_FIELD = /^[a-zA-Z]{1,12}:/;
const OTHER_FIELD = /^(?:[@#]|T(?:[\d+.-][\d+.eE-]*)?$)/;
/** A bare rate after the tags. `#shard:a|1` is more likely a value with a pipe, so it needs its decimal point. */
const RATE_AFTER_TAGS = /^(?:0?\.(?=0*[1-9])\d+|1\.0+)$/;
/** What follows the name in a line that has a type and fields, and no value. */
const FIELDS_WITHOUT_VALUE = /^[ \t]*(?:[@#]|\|[ \t]*(?:c|e|card):)/;
const COMMON_FIELD = /\|(?:[@#]|(?:c|e|card):|T\d+(?:\||$))/y;
const EVENT_HEADER = /_e\{\d+,\d+\}:/;
const SERVICE_CHECK_REST = /\|[^|]+\|[0-3](?:\||$)/y;

export function endOfField(text: string, from: number): number {
  const pipe = text.indexOf("|", from);
  return pipe === -1 ? text.length : pipe;
}

/** Whether the line ends at `at`, or one of the usual fields follows the pipe there. Then no closer look is needed. */
export function isPlainFieldEnd(text: string, at: number): boolean {
  COMMON_FIELD.lastIndex = at;
  return at === text.length || COMMON_FIELD.test(text);
}

function afterLastColon(field: string): string {
  return trimBlanks(field.slice(field.lastIndexOf(":") + 1));
}

/** For the text before a pipe, which holds a colon: whether that colon begins the value, or lies in a tag of the name. */
function endsInValue(field: string, nextWord: string, nameHasTags: boolean): boolean {
  if (!nameHasTags || TYPES.has(nextWord)) return true;
  const last = afterLastColon(field);
  // The word may be a set's type, with another line joined to it.
  return looksNumeric(last) || (nextWord.startsWith("s") && !last.includes("="));
}

/** The pipe before the line's type, or the line's end. It is the first pipe unless the name holds some. */
export function endOfHead(text: string): number {
  const first = endOfField(text, 0);
  const colon = text.indexOf(":");
  if (colon === -1 || first === text.length) return first;
  // Nearly every line has a value before its first pipe, and no tags in its name.
  if (colon < first && text.lastIndexOf("=", colon) === -1) return first;
  if (TYPES.has(wordAt(text, first + 1))) {
    if (colon < first || FIELDS_WITHOUT_VALUE.test(text.slice(endOfWord(text, first + 1)))) return first;
  }
  const nameHasTags = findNameTags(text.slice(0, colon)) !== -1;
  for (let start = 0, end = first; end < text.length; start = end + 1, end = endOfField(text, start)) {
    const field = text.slice(start, end);
    if (start > 0 && /^[ \t]*[@#]/.test(field)) break;
    if (field.includes(":") && endsInValue(field, wordAt(text, end + 1), nameHasTags)) return end;
  }
  return first;
}

/**
 * Where the tag field that begins at `from` ends: at the first pipe that another field follows. Empty fields count as
 * a part of the tags only beside other such text, so `#a:1||@0.5` keeps its value and so does `#to:inbound|80||`.
 */
export function endOfTags(text: string, from: number): number {
  let end = endOfField(text, from);
  let holdsPipes = false;
  for (let pipe = end; pipe < text.length; ) {
    const next = endOfField(text, pipe + 1);
    const field = trimBlanks(text.slice(pipe + 1, next));
    if (OTHER_FIELD.test(field) || KEYED_FIELD.test(field)) break;
    if (!holdsPipes && RATE_AFTER_TAGS.test(field) && isPlainFieldEnd(text, next)) break;
    holdsPipes ||= field !== "";
    if (holdsPipes) end = next;
    pipe = next;
  }
  return end;
}

/** `field` ends at `pipe`. A set's member can be any text, so it shows only by a colon too many in the last tag. */
function endsInAnotherLine(text: string, field: string, pipe: number): boolean {
  if (field.endsWith("_sc")) {
    SERVICE_CHECK_REST.lastIndex = pipe;
    return SERVICE_CHECK_REST.test(text);
  }
  if (EVENT_HEADER.test(field)) return true;
  const type = wordAt(text, pipe + 1);
  if (!TYPES.has(type) || text[endOfWord(text, pipe + 1)] === ":" || !field.includes(":")) return false;
  if (looksNumeric(afterLastColon(field))) return true;
  return type === "s" && field.slice(field.lastIndexOf(",") + 1).split(":").length > 2;
}

/** Whether one of the fields from `from` to `to` runs into the start of another line, as `#env:qa` in `#env:qay:2|c`. */
export function holdsAnotherLine(text: string, from: number, to: number): boolean {
  for (let start = from; start < to; ) {
    const end = endOfField(text, start);
    if (end < text.length && endsInAnotherLine(text, text.slice(start, end), end)) return true;
    start = end + 1;
  }
  return false;
}
