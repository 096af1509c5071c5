/** Runs the YAML library's parser, and stops it where a text outgrows the limits, before the cost of the rest is paid. */
import { Composer, type CST, type Document, Lexer, type LineCounter, Parser, type ScalarTag } from "yaml";
import { MAX_KEYS, MAX_NESTING, MAX_PROBLEMS_FOUND, MAX_TOKENS } from "./limits.ts";
import { type Fault, TOO_DEEP } from "./yaml-values.ts";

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

const NO_LOG = "check that no log was written into the file";

/** Besides the maps and lists, the parser's stack holds the document and a scalar. */
const MAX_STACK = MAX_NESTING + 3;

/** With a fault in `exceeded`, the documents hold only the text before it. */
export function readDocuments(source: string, lines: LineCounter): { documents: Document.Parsed[]; exceeded: Fault[] } {
  if (hasTooManyTokens(source)) {
    return { documents: [], exceeded: [[0, `the file has more than ${MAX_TOKENS} words and marks`]] };
  }
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  const exceeded: Fault[] = [];
  let strays = 0;
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(source)) {
    for (const token of parser.next(lexeme)) {
      tokens.push(token);
      if (token.type === "error" || token.type === "document") strays++;
    }
    const advice = exceededLimit(parser.stack, strays, lexeme);
    if (advice === undefined) continue;
    exceeded.push([parser.offset, advice]);
    break;
  }
  return { documents: compose([...tokens, ...parser.end()]), exceeded };
}

/** Counting keeps nothing in memory. No character gives more than two tokens, so a short text needs no count. */
function hasTooManyTokens(source: string): boolean {
  if (2 * source.length < MAX_TOKENS) return false;
  let count = 0;
  for (const _lexeme of new Lexer().lex(source)) if (++count > MAX_TOKENS) return true;
  return false;
}

/** `open` are the nodes that are being built, and `strays` counts the documents and errors outside them. */
function exceededLimit(open: readonly CST.Token[], strays: number, lexeme: string): string | undefined {
  if (open.length > MAX_STACK) return TOO_DEEP;
  if (strays > MAX_PROBLEMS_FOUND) return `so many errors come before this that the rest was not read; ${NO_LOG}`;
  const isFull = (node: CST.Token): boolean => node.type === "block-map" && node.items.length > MAX_KEYS;
  return lexeme === "\n" && open.some(isFull) ? `a map has more than ${MAX_KEYS} keys; ${NO_LOG}` : undefined;
}

function compose(tokens: readonly CST.Token[]): Document.Parsed[] {
  const composer = new Composer({
    customTags: (tags) => [...GO_NUMBERS, ...tags],
    resolveKnownTags: false,
    stringKeys: true,
    uniqueKeys: false,
  });
  // The composer makes an Error for each fault, and in a log their stack traces are most of its cost.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return [...composer.compose(tokens)];
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}
