/** Parses the OTTL conditions that `vocabulary.ts` covers. `not` binds tightest, then `and`, then `or`. */
import { type Condition, constant, type Expression, join, not, readsOf } from "./expression.ts";
import {
  COMPARISONS,
  CONSTANTS,
  CONTEXTS,
  ConditionError,
  FIELDS,
  FUNCTIONS,
  MAPS,
  type OttlContext,
} from "./vocabulary.ts";

const TOKEN = /"(?:[^"\\]|\\.)*"|[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_][\w.]*|[=!<>]=|\S/gi;
const NUMBER = /^[+-]?\.?\d/;
const WORD = /^[a-z_]/i;
const MAX_DEPTH = 100;

/** Without a context, every path must start with one. Throws a `ConditionError`. */
export function parseCondition(text: string, context?: OttlContext): Condition {
  return new Parser(text.match(TOKEN) ?? [], context).whole();
}

class Parser {
  readonly #tokens: readonly string[];
  readonly #context: OttlContext | undefined;
  #position = 0;
  #depth = 0;

  constructor(tokens: readonly string[], context: OttlContext | undefined) {
    this.#tokens = tokens;
    this.#context = context;
  }

  whole(): Condition {
    const condition = this.#anyOf();
    if (this.#position < this.#tokens.length) throw this.#expected("and, or, or the end");
    return condition;
  }

  #anyOf(): Condition {
    if (++this.#depth > MAX_DEPTH) throw new ConditionError(`parentheses nest more than ${MAX_DEPTH} deep`);
    const operands = [this.#allOf()];
    while (this.#take("or")) operands.push(this.#allOf());
    this.#depth--;
    return join("or", operands);
  }

  #allOf(): Condition {
    const operands: Condition[] = [];
    do operands.push(this.#take("not") ? not(this.#term()) : this.#term());
    while (this.#take("and"));
    return join("and", operands);
  }

  #term(): Condition {
    if (this.#take("(")) {
      const inner = this.#anyOf();
      this.#require(")");
      return inner;
    }
    const first = this.#peek();
    const left = this.#value();
    const compare = COMPARISONS.get(this.#peek());
    if (!compare) {
      if (FUNCTIONS.has(first) || first === "true" || first === "false") return left as Condition;
      throw this.#expected(`a comparison (${[...COMPARISONS.keys()].join(" ")})`);
    }
    this.#position++;
    const right = this.#value();
    return {
      reads: readsOf([left, right]),
      evaluate: (subject) => compare(left.evaluate(subject), right.evaluate(subject)),
    };
  }

  #value(): Expression {
    const token = this.#peek();
    if (token.startsWith('"')) return constant(this.#text());
    if (!NUMBER.test(token) && !WORD.test(token)) throw this.#expected("a path or a value");
    this.#position++;
    if (NUMBER.test(token)) return constant(Number(token));
    if (CONSTANTS.has(token)) return constant(CONSTANTS.get(token));
    return this.#take("(") ? this.#call(token) : this.#path(token);
  }

  #call(name: string): Condition {
    const build = FUNCTIONS.get(name);
    if (!build) {
      throw new ConditionError(`the function ${name} is not supported; use ${[...FUNCTIONS.keys()].join(", ")}`);
    }
    let count = 0;
    const argument = <Value>(read: () => Value): Value => {
      if (count++ > 0) this.#require(",");
      return read();
    };
    const call = build({ value: () => argument(() => this.#value()), text: () => argument(() => this.#text()) });
    this.#require(")");
    return call;
  }

  #path(written: string): Expression {
    const path = this.#qualify(written.replace(/^instrumentation_scope\./, "scope."));
    const field = FIELDS.get(path);
    if (field) return field;
    const lookUp = MAPS.get(path);
    if (!lookUp) {
      const known = [...FIELDS.keys(), ...[...MAPS.keys()].map((map) => `${map}["key"]`)];
      throw new ConditionError(`the path ${path} is not supported; use ${known.join(", ")}`);
    }
    this.#require("[");
    const key = this.#text();
    this.#require("]");
    return lookUp(key);
  }

  #qualify(path: string): string {
    const own = CONTEXTS.findIndex((context) => path.startsWith(`${context}.`));
    if (this.#context === undefined) {
      if (own >= 0) return path;
      throw new ConditionError(`the path ${path} needs its context in front, as in metric.name, or a context key`);
    }
    if (own < 0) return `${this.#context}.${path}`;
    if (own <= CONTEXTS.indexOf(this.#context)) return path;
    throw new ConditionError(`a ${this.#context} condition cannot read ${path}; make it a ${CONTEXTS[own]} condition`);
  }

  #text(): string {
    const token = this.#peek();
    if (token.length < 2 || !token.startsWith('"')) throw this.#expected("a string in double quotes");
    this.#position++;
    try {
      return JSON.parse(token);
    } catch {
      throw new ConditionError(`the string ${token} has an unknown escape; write a backslash as \\\\`);
    }
  }

  #peek(): string {
    return this.#tokens[this.#position] ?? "";
  }

  #take(token: string): boolean {
    const found = this.#peek() === token;
    if (found) this.#position++;
    return found;
  }

  #require(token: string): void {
    if (!this.#take(token)) throw this.#expected(token);
  }

  #expected(what: string): ConditionError {
    return new ConditionError(`expected ${what} but found ${this.#peek() || "the end"}`);
  }
}
