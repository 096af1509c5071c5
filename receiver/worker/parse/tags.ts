/** Tags: DogStatsD's `#` field, and the four ways of putting them into the name. */
import { type ParsedLine, trimBlanks } from "./parsed-line.ts";

/** veneur's routing hints say where to aggregate, not what was measured. */
const VENEUR_SCOPE = /^veneur(?:localonly|globalonly|sinkonly)/;

function addTag(line: ParsedLine, key: string, value: string): void {
  if (key === "") line.repair("empty_tag_key");
  else if (key[0] !== "v" || !VENEUR_SCOPE.test(key)) line.tags.push([key, value]);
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

/** `k:v,flag`. Only the first colon of a tag splits it, and nothing is escaped. */
export function parseTagField(line: ParsedLine, list: string): void {
  addTags(line, list, ",", ":");
}

/** netdata also takes `k=v`, and trims both sides. */
export function parseNetdataTagField(line: ParsedLine, list: string): void {
  for (const part of list.split(",").map(trimBlanks)) {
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
  return name.includes("=") ? name.search(NAME_TAGS) : -1;
}

/** Moves Influx (`,`), Librato (`#`), Graphite (`;`) or SignalFx (`[…]`) tags to the line, and returns the bare name. */
export function takeNameTags(line: ParsedLine, name: string, opener: number): string {
  const style = name[opener];
  if (style !== "[") {
    addTags(line, name.slice(opener + 1), style === ";" ? ";" : ",", "=");
    // Empty parts before the first tag are no part of the name.
    let end = opener;
    while (name[end - 1] === style) end--;
    return name.slice(0, end);
  }
  const closer = name.lastIndexOf("]");
  if (closer < opener) return name;
  addTags(line, name.slice(opener + 1, closer), ",", "=");
  return name.slice(0, opener) + name.slice(closer + 1);
}
