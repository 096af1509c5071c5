/** The operations on text that OTTL's functions need, with the results that Go's libraries give. */
import { fillTemplate, groupNames } from "../../config/captures.ts";
import { compileRegex, type Regex } from "../../config/regex.ts";
import { regexPattern } from "../../config/values.ts";
import { constantOf, type Expression } from "./expression.ts";
import { asString, OttlError } from "./values.ts";

function checkedRegex(pattern: string): Regex {
  const { error } = regexPattern.safeParse(pattern);
  if (error) throw new OttlError(`the pattern ${error.issues[0].message}`);
  return compileRegex(pattern);
}

export function regexOf(pattern: Expression): Regex {
  return checkedRegex(asString(constantOf(pattern, "pattern")));
}

const GLOB_TOKEN = /\\.|\[!?[^\]]+\]|./gsu;

/** A glob has `*`, `?`, `[a-c]`, `[!a-c]` and `{one,other}`, and matches a whole text. */
export function globOf(pattern: Expression): Regex {
  let depth = 0;
  const source = asString(constantOf(pattern, "pattern")).replace(GLOB_TOKEN, (token) => {
    if (token === "*") return ".*";
    if (token === "?") return ".";
    if (token === "{") return ++depth > 0 ? "(?:" : "";
    if (token === "}" && depth > 0) return depth-- > 0 ? ")" : "";
    if (token === "," && depth > 0) return "|";
    if (token.startsWith("[")) return token.replace(/^\[\^/, "[\\^").replace(/^\[!/, "[^");
    return token.replace(/^\\(?=.)/s, "").replace(/[\\.+*?()|[\]{}^$]/, "\\$&");
  });
  return checkedRegex(`(?s)^${source}$`);
}

/** Replaces every match with the filled template, after `finish` has had it. */
export function replaceAll(text: string, regex: Regex, template: string, finish: (filled: string) => string): string {
  const matcher = regex.matcher(text);
  let names: (string | undefined)[] | undefined;
  let result = "";
  let end = 0;
  while (matcher.find()) {
    // Go skips an empty match right behind another match.
    if (names && matcher.end() === end) continue;
    names ??= groupNames(regex);
    const groups = Array.from({ length: names.length + 1 }, (_, i) => matcher.group(i) ?? "");
    result += text.slice(end, matcher.start()) + finish(fillTemplate(template, groups, names));
    end = matcher.end();
  }
  return result + text.slice(end);
}

/** The characters that lie wholly between two offsets in the text's UTF-8 bytes. */
export function sliceBytes(text: string, from: number, to: number): string {
  const bytes = Buffer.from(text);
  const isInsideCharacter = (at: number): boolean => (bytes[at] & 0xc0) === 0x80;
  let [start, end] = [from, to];
  while (isInsideCharacter(start)) start++;
  while (isInsideCharacter(end)) end--;
  return bytes.toString("utf8", start, end);
}

/** Words end between a small and a capital letter, before the last of several capitals, and around digits. */
const WORD_BOUNDARY = /(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=\d|[A-Z][a-z])|(?<=\d)(?=[A-Za-z])|[ .-]/g;

export function toSnakeCase(text: string): string {
  return text
    .trim()
    .replace(WORD_BOUNDARY, "_")
    .replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
}

/** A word begins after a digit or one of `_-. `. All characters but ASCII letters and digits go. */
export function toCamelCase(text: string): string {
  return text
    .trim()
    .replace(/(?<=[A-Z])[A-Z]+/g, (capitals) => capitals.toLowerCase())
    .replace(/(?<=^|[\d_. -])[a-z]/g, (letter) => letter.toUpperCase())
    .replace(/[^A-Za-z\d]/g, "");
}
