/** YAML as the Collector's Go parser reads it, with the position of every key. */
import {
  type Document,
  type ErrorCode,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Pair,
  parseAllDocuments,
  type ScalarTag,
  visit,
} from "yaml";
import { ConfigError } from "./error.ts";
import { readTextFile } from "./text.ts";
import type { Path } from "./tree.ts";

export interface Found {
  /** `file:line:column` */
  readonly position: string;
  /** How many keys of the path the text has. */
  readonly depth: number;
}

export interface YamlDocument {
  /** Plain maps, lists and scalars; null for an empty file. */
  readonly value: unknown;
  /** The key, or its nearest ancestor in the text. */
  find(path: Path): Found;
  /** The position that `find` gives. */
  locate(path: Path): string;
  /** A scalar as it is written, such as `1.10` for the number 1.1. */
  spelling(path: Path): string | undefined;
}

/** Go's numbers: `0622` is octal, and `_` may separate digits. */
const GO_NUMBERS: ScalarTag[] = [
  {
    tag: "tag:yaml.org,2002:int",
    default: true,
    test: /^[-+]?(?:0[oO]?[0-7_]+|0[xX][\da-fA-F_]+|0[bB][01_]+|[1-9][\d_]*)$/,
    resolve: (text) => {
      const digits = text.replace(/[-+_]/g, "").replace(/^0(?=\d)/, "0o");
      return text.startsWith("-") ? -Number(digits) : Number(digits);
    },
  },
  {
    tag: "tag:yaml.org,2002:float",
    default: true,
    test: /^[-+]?\d[\d_]*\.[\d_]*(?:[eE][-+]?\d+)?$/,
    resolve: (text) => Number(text.replaceAll("_", "")),
  },
];

const QUOTE_IT = "put the value in single quotes";
const CHECK_LAYOUT = "check the indentation, and that each key is followed by a colon and a space";

/** The parser's own messages can quote the text, and the text can hold secrets. */
const SYNTAX_ADVICE: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: `a backslash in double quotes starts an escape; ${QUOTE_IT}`,
  BAD_INDENT: "keys of one block must start in the same column, and each [ or { must be closed",
  BAD_SCALAR_START: `a plain value cannot start with this character; ${QUOTE_IT}`,
  BLOCK_AS_IMPLICIT_KEY: `check the indentation of the next line; if the value contains ": ", ${QUOTE_IT}`,
  DUPLICATE_KEY: "this key appears twice in its block; remove one, or name components type/a and type/b",
  MISSING_CHAR: "a closing quote or bracket, a comma, a colon or a list's dash is missing",
  NON_STRING_KEY: "a key must be plain text; put a value that has braces in quotes, also ${...} inside [ ] or { }",
  TAB_AS_INDENT: "tabs cannot indent; use spaces",
  TAG_RESOLVE_FAILED: `a value that starts with ! is a tag; ${QUOTE_IT}`,
  UNEXPECTED_TOKEN: `unexpected text; check the indentation and the quotes, and quote \${...} inside [ ] or { }`,
};

const PASTE_MARKS: readonly (readonly [RegExp, string])[] = [
  [/^```/gm, "this line is a Markdown fence; remove it"],
  [/(?<=^ *|^[ \w-]*[:-])\u00a0/gm, "this is a no-break space; type an ordinary one"],
];

type Fault = [offset: number, advice: string];

/** Throws a `ConfigError` that lists the syntax errors. */
export function readYamlFile(file: string): YamlDocument {
  return parseYaml(readTextFile(file), file);
}

/** `name` stands for the text in positions. Throws a `ConfigError` that lists the syntax errors. */
export function parseYaml(text: string, name: string): YamlDocument {
  const lineCounter = new LineCounter();
  const positionOf = (offset: number): string => {
    const { line, col } = lineCounter.linePos(offset);
    return `${name}:${Math.max(line, 1)}:${Math.max(col, 1)}`;
  };
  const source = text.replace(/\r\n?/g, "\n");
  const documents = parseAllDocuments(source, {
    customTags: (tags) => [...GO_NUMBERS, ...tags],
    lineCounter,
    merge: true,
    prettyErrors: false,
    resolveKnownTags: false,
    stringKeys: true,
  });
  const [document, second] = documents.filter(({ contents }) => !isScalar(contents) || contents.source !== "");
  const faults = documents.flatMap(findFaults);
  if (second !== undefined) faults.push([second.range[0], "a second document starts here; remove the --- line"]);
  if (faults.length > 0) {
    // Text pasted from a page trips the parser in ways that hide the cause, and often on another line.
    const pasted = findPasteMarks(source);
    // One slip often trips the parser several times on its line.
    const byLine = new Map(
      [...pasted, ...faults].reverse().map((fault) => [lineCounter.linePos(fault[0]).line, fault]),
    );
    const sorted = [...byLine.values()].sort(([a], [b]) => a - b);
    throw new ConfigError(sorted.map(([at, why]) => ({ position: positionOf(at), message: `invalid YAML: ${why}` })));
  }
  const find = (path: Path): Found => {
    const { offset, depth } = document === undefined ? { offset: 0, depth: 0 } : descend(document, path);
    return { position: positionOf(offset), depth };
  };
  const spelling = (path: Path): string | undefined => {
    const node = document && descend(document, path).node;
    const target = document && isAlias(node) ? node.resolve(document) : node;
    return isScalar(target) ? target.source : undefined;
  };
  return { value: toValue(document, name), find, locate: (path) => find(path).position, spelling };
}

function findPasteMarks(source: string): Fault[] {
  return PASTE_MARKS.flatMap(([mark, advice]) => [...source.matchAll(mark)].map(({ index }): Fault => [index, advice]));
}

function findFaults(document: Document): Fault[] {
  const unknownTags = document.warnings.filter(({ code }) => code === "TAG_RESOLVE_FAILED");
  const faults = [...document.errors, ...unknownTags].map(
    ({ pos, code }): Fault => [pos[0], SYNTAX_ADVICE[code] ?? CHECK_LAYOUT],
  );
  visit(document, {
    Alias(_key, alias, ancestors) {
      const target = alias.resolve(document);
      const offset = alias.range?.[0] ?? 0;
      if (target === undefined) faults.push([offset, `no anchor has this name; if * starts the value, ${QUOTE_IT}`]);
      else if (ancestors.includes(target)) faults.push([offset, "an alias cannot stand inside its own anchor"]);
    },
  });
  return faults;
}

function toValue(document: Document | undefined, name: string): unknown {
  try {
    return document?.toJS({ maxAliasCount: 10_000 }) ?? null;
  } catch (error) {
    // Only a << of something other than a map, or an alias explosion, gets here. Neither message quotes the text.
    throw new ConfigError({ position: name, message: `invalid YAML: ${(error as Error).message}` });
  }
}

function descend(document: Document, path: Path): { node: unknown; offset: number; depth: number } {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  let depth = 0;
  for (const key of path) {
    const parent = isAlias(node) ? node.resolve(document) : node;
    const pair = findPair(document, parent, String(key));
    const marker = isSeq(parent) ? parent.items[Number(key)] : pair?.key;
    if (!isNode(marker)) break;
    node = pair === undefined ? marker : pair.value;
    offset = marker.range?.[0] ?? offset;
    depth++;
  }
  return { node, offset, depth };
}

/** Looks among a map's own keys, then in the maps that `<<` merges into it. */
function findPair(document: Document, node: unknown, key: string): Pair | undefined {
  const map = isAlias(node) ? node.resolve(document) : node;
  if (!isMap(map)) return undefined;
  const named = (name: string): Pair | undefined =>
    map.items.find((pair) => isScalar(pair.key) && pair.key.source === name);
  const merged = named("<<")?.value;
  const bases = isSeq(merged) ? merged.items : [merged];
  return named(key) ?? bases.map((base) => findPair(document, base, key)).find(Boolean);
}
