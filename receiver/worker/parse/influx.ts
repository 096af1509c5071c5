/** Influx's escapes: a backslash before a space, a comma or `=`, and in tags before another backslash too. */
import { type Tag, trimBlanks } from "./parsed-line.ts";

const ESCAPED_IN_TAGS = " ,=\\";
/** A sender that escapes commas escapes `=` too, so in `path=C:\,disk=0` the backslash is a part of the value. */
const COMMA_AND_KEY = /,[^,=\\]+=/y;

/** The same length of text, in which no escaped character can be taken for a separator. */
export function maskEscapes(text: string): string {
  return text.includes("\\") ? text.replace(/\\[ ,=\\]/g, "__") : text;
}

/** Other backslashes stay, as in the name of a Windows performance counter. */
export function unescapeName(name: string): string {
  return name.includes("\\") ? name.replace(/\\([ ,=])/g, "$1") : name;
}

function isEscape(list: string, at: number, inValue: boolean): boolean {
  if (list[at] !== "\\" || at + 1 === list.length || !ESCAPED_IN_TAGS.includes(list[at + 1])) return false;
  COMMA_AND_KEY.lastIndex = at + 1;
  return !inValue || !COMMA_AND_KEY.test(list);
}

/** `k=v,flag`, unescaped. */
export function splitEscapedTags(list: string): Tag[] {
  const tags: Tag[] = [];
  let key: string | undefined;
  let text = "";
  for (let at = 0; at <= list.length; at++) {
    if (isEscape(list, at, key !== undefined)) text += list[++at];
    else if (list[at] === "=" && key === undefined) [key, text] = [text, ""];
    else if (at < list.length && list[at] !== ",") text += list[at];
    else {
      if (key !== undefined) tags.push([key, text]);
      else if (trimBlanks(text) !== "") tags.push([text, ""]);
      [key, text] = [undefined, ""];
    }
  }
  return tags;
}
