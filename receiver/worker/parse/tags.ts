/** Tags: DogStatsD's `#` field, and the four ways of putting them into the name. */
import { maskEscapes, splitEscapedTags } from "./influx.ts";
import { type ParsedLine, trimBlanks } from "./parsed-line.ts";

const VENEUR_SCOPE = /^veneur(?:localonly|globalonly|sinkonly)/;

function addTag(line: ParsedLine, key: string, value: string): void {
  if (key === "") line.skip("empty_tag_key", `:${value}`);
  else if (key[0] === "v" && VENEUR_SCOPE.test(key)) line.skip("scope_tag", value === "" ? key : `${key}:${value}`);
  else line.tags.push([key, value]);
}

function addTags(line: ParsedLine, list: string, between: string, within: string): void {
  for (let start = 0; start < list.length; ) {
    const next = list.indexOf(between, start);
    const end = next === -1 ? list.length : next;
    const part = list.slice(start, end);
    const split = part.indexOf(within);
    if (split !== -1) addTag(line, part.slice(0, split), part.slice(split + 1));
    else if (trimBlanks(part) !== "") addTag(line, part, "");
    start = end + 1;
  }
}

/** Some clients put the `#` before every tag, and not only before the first. */
function withoutRepeatedMarks(list: string): string {
  return list.includes("#") ? list.replace(/(^|,) ?#+/g, "$1") : list;
}

/** `k:v,flag`. Only the first colon of a tag splits it, and nothing is escaped. */
export function parseTagField(line: ParsedLine, list: string): void {
  addTags(line, withoutRepeatedMarks(list), ",", ":");
}

/** netdata also takes `k=v`, and trims both sides. */
export function parseNetdataTagField(line: ParsedLine, list: string): void {
  for (const part of withoutRepeatedMarks(list).split(",").map(trimBlanks)) {
    const split = part.search(/[:=]/);
    if (split !== -1) addTag(line, trimBlanks(part.slice(0, split)), trimBlanks(part.slice(split + 1)));
    else if (part !== "") addTag(line, part, "");
  }
}

/**
 * The first key holds no opener but for an index, as in `arg[0]`, so every attempt stops at the next one and the
 * search is linear.
 */
const NAME_TAGS = /\[[^[\],#;=]+=|[,#;](?:[^[,#;=]|\[\w*\])+=/;

/** Where the tags in a name begin, or -1. `name` is the text before the line's first colon. */
export function findNameTags(name: string): number {
  return name.includes("=") ? maskEscapes(name).search(NAME_TAGS) : -1;
}

/** Moves Influx (`,`), Librato (`#`), Graphite (`;`) or SignalFx (`[…]`) tags to the line, and returns the bare name. */
export function takeNameTags(line: ParsedLine, name: string, opener: number): string {
  const style = name[opener];
  if (style !== "[") {
    const list = name.slice(opener + 1);
    if (style === ";") addTags(line, list, ";", "=");
    else if (style === "#") addTags(line, withoutRepeatedMarks(list), ",", "=");
    else if (!list.includes("\\")) addTags(line, list, ",", "=");
    else for (const [key, value] of splitEscapedTags(list)) addTag(line, key, value);
    // Empty parts before the first tag are no part of the name.
    let end = opener;
    while (name[end - 1] === style && name[end - 2] !== "\\") end--;
    return name.slice(0, end);
  }
  const closer = name.lastIndexOf("]");
  if (closer < opener) return name;
  addTags(line, name.slice(opener + 1, closer), ",", "=");
  return name.slice(0, opener) + name.slice(closer + 1);
}

/** Up to this many tags, comparing each pair is quicker than making a map. */
const FEW_TAGS = 12;

/** Notes each tag that a later one replaces. */
export function noteRepeatedTags(line: ParsedLine): void {
  const { tags } = line;
  const lastOf = tags.length > FEW_TAGS ? new Map(tags.map(([key], i) => [key, i])) : undefined;
  for (let i = 0; i < tags.length - 1; i++) {
    const key = tags[i][0];
    let last = lastOf?.get(key) ?? tags.length - 1;
    while (tags[last][0] !== key) last--;
    if (last !== i) line.skip("repeated_tag", `${key}:${tags[i][1]}`);
  }
}
