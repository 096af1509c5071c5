/** YAML as the Collector's Go parser reads it, with the position of every key. */
import { type Document, type ErrorCode, isNode, isScalar, isSeq, LineCounter } from "yaml";
import { ConfigError } from "./error.ts";
import { MAX_PROBLEMS_SHOWN, MAX_TOP_KEYS } from "./limits.ts";
import { readTextFile } from "./text.ts";
import { isMapping, type Path } from "./tree.ts";
import { readDocuments } from "./yaml-documents.ts";
import { type Fault, QUOTE_IT, YamlValues } from "./yaml-values.ts";

export interface Found {
  /** `file:line:column` */
  readonly position: string;
  /** How many keys of the path the text has. */
  readonly depth: number;
}

export interface YamlDocument {
  /** Plain maps, lists and scalars; null for an empty file. Aliases share their objects, so it is read-only. */
  readonly value: unknown;
  /** The number of values, as `MAX_VALUES` counts them. */
  readonly size: number;
  /** The key, or its nearest ancestor in the text. */
  find(path: Path): Found;
  /** The position that `find` gives. */
  locate(path: Path): string;
  /** A scalar as it is written, such as `1.10` for the number 1.1. */
  spelling(path: Path): string | undefined;
}

/** Parsing takes some hundred bytes for each one read, so a long text is first judged by this much of it. */
const SAMPLE_LENGTH = 32_768;

/** A key that a config or a mapping file has at the top. */
const SECTION = /^(?:receivers|processors|exporters|connectors|extensions|service|mappings|defaults):/m;

const CHECK_LAYOUT = "check the indentation, and that each key is followed by a colon and a space";

/** The parser's own messages can quote the text, and the text can hold secrets. */
const SYNTAX_ADVICE: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: `a backslash in double quotes starts an escape; ${QUOTE_IT}`,
  BAD_INDENT: "keys of one block must start in the same column, and each [ or { must be closed",
  BAD_SCALAR_START: `a plain value cannot start with this character; ${QUOTE_IT}`,
  BLOCK_AS_IMPLICIT_KEY: `check the indentation of the next line; if the value contains ": ", ${QUOTE_IT}`,
  MISSING_CHAR: "a closing quote or bracket, a comma, a colon or a list's dash is missing",
  NON_STRING_KEY: "a key must be plain text; put a value that has braces in quotes, also ${...} inside [ ] or { }",
  RESOURCE_EXHAUSTION: "maps and lists nest too deeply",
  TAB_AS_INDENT: "tabs cannot indent; use spaces",
  TAG_RESOLVE_FAILED: `a value that starts with ! is a tag; ${QUOTE_IT}`,
  UNEXPECTED_TOKEN: `unexpected text; check the indentation and the quotes, and quote \${...} inside [ ] or { }`,
};

const PASTE_MARKS: readonly (readonly [RegExp, string])[] = [
  [/^```/gm, "this line is a Markdown fence; remove it"],
  [/\u00a0(?<=(?:^ *|^[ \w-]*[:-])\u00a0)/gm, "this is a no-break space; type an ordinary one"],
];

/** For a file that is a map at the top, as `parseYamlMap` is. */
export function readYamlFile(file: string): YamlDocument {
  return parseYamlMap(readTextFile(file), file);
}

/** Like `parseYaml`, but refuses a long text unread if its start shows that it is no map of a few sections. */
export function parseYamlMap(text: string, name: string): YamlDocument {
  const sample = sampleOf(text, name);
  const fault = sample?.root ? outlineFault(sample.values.value, text) : undefined;
  if (fault !== undefined) {
    throw new ConfigError({ position: name, message: `is not a config or mapping file: ${fault}; check the path` });
  }
  return documentOf(new Parse(text, name));
}

function outlineFault(start: unknown, text: string): string | undefined {
  if (!isMapping(start)) return "it is not a map of keys and values";
  const keys = Object.keys(start);
  if (keys.length > MAX_TOP_KEYS) return `it has more than ${MAX_TOP_KEYS} keys at the top`;
  return SECTION.test(keys.map((key) => `${key}:`).join("\n")) || SECTION.test(text)
    ? undefined
    : "it has none of their sections";
}

/** `name` stands for the text in positions. Throws a `ConfigError` that lists the syntax errors. */
export function parseYaml(text: string, name: string): YamlDocument {
  sampleOf(text, name);
  return documentOf(new Parse(text, name));
}

/** Parses the start of a long text, and throws if that has more faults than cutting it off can cause. */
function sampleOf(text: string, name: string): Parse | undefined {
  if (text.length <= 2 * SAMPLE_LENGTH) return undefined;
  const sample = new Parse(text.slice(0, SAMPLE_LENGTH), name);
  if (sample.faults.length <= MAX_PROBLEMS_SHOWN) return sample;
  const [{ position, message }] = sample.error().problems;
  const verdict = "so many errors follow that this may be no YAML file; check the path";
  throw new ConfigError({ position, message: `${message} (${verdict})` });
}

class Parse {
  readonly root: unknown;
  readonly values: YamlValues;
  readonly faults: Fault[];
  readonly #lines = new LineCounter();
  readonly #source: string;
  readonly #name: string;

  constructor(text: string, name: string) {
    this.#name = name;
    this.#source = text.replace(/\r\n?/g, "\n");
    const { documents, exceeded } = readDocuments(this.#source, this.#lines);
    const [first, second] = documents.filter(({ contents }) => !isScalar(contents) || contents.source !== "");
    this.root = first?.contents;
    this.values = new YamlValues(this.root);
    this.faults = [...exceeded, ...documents.flatMap(syntaxFaults), ...this.values.faults];
    if (second !== undefined) this.faults.push([second.range[0], "a second document starts here; remove the --- line"]);
  }

  positionOf(offset: number): string {
    const { line, col } = this.#lines.linePos(offset);
    return `${this.#name}:${Math.max(line, 1)}:${Math.max(col, 1)}`;
  }

  error(): ConfigError {
    // Text pasted from a page trips the parser in ways that hide the cause, and often on another line.
    const faults = [...findPasteMarks(this.#source), ...this.faults];
    // One slip often trips the parser several times on its line.
    const byLine = new Map(faults.reverse().map((fault) => [this.#lines.linePos(fault[0]).line, fault]));
    const sorted = [...byLine.values()].sort(([a], [b]) => a - b);
    return new ConfigError(
      sorted.map(([at, why]) => ({ position: this.positionOf(at), message: `invalid YAML: ${why}` })),
    );
  }

  /** Follows the path as far as the text has it. */
  descend(path: Path): { node: unknown; offset: number; depth: number } {
    let node = this.root;
    let offset = (isNode(node) && node.range?.[0]) || 0;
    let depth = 0;
    for (const key of path) {
      const parent = this.values.resolve(node);
      const pair = this.values.pairsOf(parent)?.get(String(key));
      const marker = isSeq(parent) ? parent.items[Number(key)] : pair?.key;
      if (!isNode(marker)) break;
      node = pair === undefined ? marker : pair.value;
      offset = marker.range?.[0] ?? offset;
      depth++;
    }
    return { node: this.values.resolve(node), offset, depth };
  }
}

function documentOf(parse: Parse): YamlDocument {
  if (parse.faults.length > 0) throw parse.error();
  const find = (path: Path): Found => {
    const { offset, depth } = parse.descend(path);
    return { position: parse.positionOf(offset), depth };
  };
  const spelling = (path: Path): string | undefined => {
    const { node } = parse.descend(path);
    return isScalar(node) ? node.source : undefined;
  };
  const { value, size } = parse.values;
  return { value, size, find, locate: (path) => find(path).position, spelling };
}

function findPasteMarks(source: string): Fault[] {
  return PASTE_MARKS.flatMap(([mark, advice]) => [...source.matchAll(mark)].map(({ index }): Fault => [index, advice]));
}

function syntaxFaults(document: Document): Fault[] {
  const unknownTags = document.warnings.filter(({ code }) => code === "TAG_RESOLVE_FAILED");
  return [...document.errors, ...unknownTags].map(({ pos, code }) => [pos[0], SYNTAX_ADVICE[code] ?? CHECK_LAYOUT]);
}
