/**
 * Parses OTTL into expressions, for `filter` and `transform`. From the tightest binding to the loosest, there are
 * signs, `*` and `/`, `+` and `-`, comparisons, `not`, `and` and `or`.
 */
import { CONVERTERS, type Converter, type Signature } from "./converters.ts";
import { type Condition, constant, constantOf, type Expression, join, not, usesOf } from "./expression.ts";
import { CONSTANTS, type OttlContext, type Path, POINT_ATTRIBUTES, pathOf, qualify } from "./paths.ts";
import type { Subject } from "./subject.ts";
import { asBoolean, COMPARISONS, calculate, itemOf, OttlError, type Value } from "./values.ts";

const TOKEN = /"(?:[^"\\]|\\.)*"|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_][\w.]*|[=!<>]=|\S/gi;
const NUMBER = /^\.?\d/;
const WORD = /^[a-z_]/i;
const MAX_DEPTH = 100;
/** Each operator and key is a call deeper when the expression runs. */
const MAX_CHAIN = 1000;

export interface ParsedCondition {
  readonly condition: Condition;
  /** Every path in the text. */
  readonly paths: readonly Path[];
}

export interface ParsedStatement<Edit> {
  readonly edit: Edit;
  /** What the editor's arguments use. */
  readonly uses: number;
  readonly where: Condition | undefined;
  readonly paths: readonly Path[];
}

/** A converter's name without a call, as the `function` argument of the editors that replace text. */
export interface ConverterName extends Expression {
  readonly converter: Converter;
}

/** Without a context, every path must start with one. Throws an `OttlError`. */
export function parseCondition(text: string, context?: OttlContext): ParsedCondition {
  return new Parser(text, context).wholeCondition();
}

export function parseStatement<Edit>(
  text: string,
  context: OttlContext | undefined,
  editors: ReadonlyMap<string, Signature<Edit>>,
): ParsedStatement<Edit> {
  return new Parser(text, context).wholeStatement(editors);
}

/** Works a constant out at once, so that its faults show at load. */
function expression(parts: readonly Expression[], evaluate: (subject: Subject) => Value): Expression {
  const made = { uses: usesOf(parts), evaluate };
  return made.uses === 0 ? constant(constantOf(made, "value")) : made;
}

class Parser {
  readonly #tokens: readonly string[];
  readonly #context: OttlContext | undefined;
  readonly #paths: Path[] = [];
  /** The expressions that may stand as a condition without a comparison. */
  readonly #conditions = new Map<Expression, Condition>();
  #position = 0;
  #depth = 0;

  constructor(text: string, context: OttlContext | undefined) {
    this.#tokens = text.match(TOKEN) ?? [];
    this.#context = context;
  }

  wholeCondition(): ParsedCondition {
    const condition = this.#asCondition(this.#anyOf());
    if (this.#peek() !== "") throw this.#expected("and, or, or the end");
    return { condition, paths: this.#paths };
  }

  wholeStatement<Edit>(editors: ReadonlyMap<string, Signature<Edit>>): ParsedStatement<Edit> {
    const name = this.#peek();
    if (!WORD.test(name) || this.#peek(1) !== "(") throw this.#expected("an editor such as set(...)");
    const editor = editors.get(name);
    if (!editor) throw new OttlError(`the editor ${name} is not supported; use ${[...editors.keys()].join(", ")}`);
    this.#position += 2;
    const args = this.#arguments(name, editor.parameters);
    const where = this.#take("where") ? this.wholeCondition().condition : undefined;
    if (this.#peek() !== "") throw this.#expected("where or the end");
    return { edit: editor.build(...args), uses: usesOf(args), where, paths: this.#paths };
  }

  #anyOf(): Expression {
    if (++this.#depth > MAX_DEPTH) throw new OttlError(`brackets nest more than ${MAX_DEPTH} deep`);
    const result = this.#joined("or", () => this.#joined("and", () => this.#negation()));
    this.#depth--;
    return result;
  }

  #joined(operator: "and" | "or", operand: () => Expression): Expression {
    const first = operand();
    if (this.#peek() !== operator) return first;
    const operands = [this.#asCondition(first)];
    while (this.#take(operator)) operands.push(this.#asCondition(operand()));
    return this.#condition(join(operator, operands));
  }

  #negation(): Expression {
    return this.#take("not") ? this.#condition(not(this.#asCondition(this.#comparison()))) : this.#comparison();
  }

  #comparison(): Expression {
    const left = this.#sum();
    const compare = COMPARISONS.get(this.#peek());
    if (!compare) return left;
    this.#position++;
    const right = this.#sum();
    return this.#condition({
      uses: usesOf([left, right]),
      evaluate: (subject) => compare(left.evaluate(subject), right.evaluate(subject)),
    });
  }

  #sum(): Expression {
    return this.#arithmetic(["+", "-"], () => this.#arithmetic(["*", "/"], () => this.#signed()));
  }

  #arithmetic(operators: readonly string[], operand: () => Expression): Expression {
    let result = operand();
    for (let length = 0; operators.includes(this.#peek()); length++) {
      if (length > MAX_CHAIN) throw new OttlError(`a calculation has more than ${MAX_CHAIN} steps`);
      const [left, operator, right] = [result, this.#next(), operand()];
      result = expression([left, right], (subject) =>
        calculate(operator, left.evaluate(subject), right.evaluate(subject)),
      );
    }
    return result;
  }

  #signed(): Expression {
    const sign = this.#take("-") ? -1n : this.#take("+") ? 1n : undefined;
    const value = this.#value();
    return sign ? expression([value], (subject) => calculate("*", sign, value.evaluate(subject))) : value;
  }

  #value(): Expression {
    const token = this.#peek();
    if (token.startsWith('"')) return constant(this.#text());
    if (this.#take("[")) return this.#list();
    if (this.#take("{")) return this.#map();
    if (this.#take("(")) {
      const inner = this.#anyOf();
      this.#require(")");
      return inner;
    }
    if (!NUMBER.test(token) && !WORD.test(token)) throw this.#expected("a path or a value");
    this.#position++;
    if (NUMBER.test(token)) return constant(/^\d+$/.test(token) ? BigInt(token) : Number(token));
    if (token === "true" || token === "false") return this.#condition(constant(token === "true"));
    if (CONSTANTS.has(token)) return constant(CONSTANTS.get(token));
    if (this.#take("(")) return this.#call(token);
    if (/^[A-Z]/.test(token)) throw new OttlError(`the constant ${token} is not supported`);
    return this.#path(qualify(token, this.#context), this.#keys());
  }

  #list(): Expression {
    const items = this.#separated("]", () => this.#anyOf());
    return expression(items, (subject) => items.map((item) => item.evaluate(subject)));
  }

  #map(): Expression {
    const entries = this.#separated("}", () => {
      const key = this.#text();
      this.#require(":");
      return { key, value: this.#anyOf() };
    });
    const values = entries.map(({ value }) => value);
    return expression(values, (subject) => new Map(entries.map(({ key, value }) => [key, value.evaluate(subject)])));
  }

  #path(name: string, keys: readonly Expression[]): Path {
    const path = pathOf(name, keys);
    this.#paths.push(path);
    return path;
  }

  #keys(): Expression[] {
    const keys: Expression[] = [];
    while (this.#take("[")) {
      keys.push(this.#anyOf());
      this.#require("]");
    }
    return keys;
  }

  #call(name: string): Expression {
    if (name === "HasAttrKeyOnDatapoint" || name === "HasAttrOnDatapoint") return this.#hasAttribute(name);
    const converter = converterNamed(name);
    const args = this.#arguments(name, converter.parameters);
    const convert = converter.build(...args);
    const keys = this.#keys();
    const call = expression([...args, ...keys], (subject) =>
      keys.reduce((value, key) => itemOf(value, key.evaluate(subject)), convert(subject)),
    );
    this.#conditions.set(call, { uses: call.uses, evaluate: (subject) => asBoolean(call.evaluate(subject)) });
    return call;
  }

  /**
   * The Collector's receiver makes a metric of each point, so there these two functions select single points. They do
   * here too, although a metric holds all of its series.
   */
  #hasAttribute(name: string): Condition {
    const [key, wanted] = this.#arguments(name, name === "HasAttrOnDatapoint" ? ["key", "expected_val"] : ["key"]);
    const attribute = this.#path(POINT_ATTRIBUTES, [key]);
    const evaluate = (subject: Subject): boolean =>
      wanted ? attribute.evaluate(subject) === wanted.evaluate(subject) : attribute.evaluate(subject) !== undefined;
    return this.#condition({ uses: usesOf([attribute, wanted]), evaluate });
  }

  /** In the order of the parameters, whether they are given by position or by name. */
  #arguments(name: string, parameters: readonly string[]): Expression[] {
    const names = parameters.map((parameter) => parameter.replace("?", ""));
    const usage = new OttlError(`the arguments of ${name} are (${parameters.join(", ")})`);
    const args = new Array<Expression>(names.length).fill(undefined as never);
    let position = 0;
    this.#separated(")", () => {
      const isNamed = this.#peek(1) === "=";
      const index = isNamed ? names.indexOf(this.#next()) : position++;
      if (names[index] === undefined || args[index]) throw usage;
      if (isNamed) this.#position++;
      args[index] = names[index] === "function" ? this.#converterName() : this.#anyOf();
    });
    if (parameters.some((parameter, i) => !parameter.endsWith("?") && !args[i])) throw usage;
    return args;
  }

  #converterName(): ConverterName {
    return { ...constant(undefined), converter: converterNamed(this.#next()) };
  }

  /** Items with commas between them, up to and including `end`. */
  #separated<Item>(end: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.#take(end)) {
      if (items.length > 0 && !this.#take(",")) throw this.#expected(`, or ${end}`);
      items.push(item());
    }
    return items;
  }

  #condition(condition: Condition): Condition {
    this.#conditions.set(condition, condition);
    return condition;
  }

  #asCondition(parsed: Expression): Condition {
    const condition = this.#conditions.get(parsed);
    if (!condition) throw this.#expected(`a comparison (${[...COMPARISONS.keys()].join(" ")})`);
    return condition;
  }

  #text(): string {
    const token = this.#peek();
    if (token.length < 2 || !token.startsWith('"')) throw this.#expected("a string in double quotes");
    this.#position++;
    try {
      return JSON.parse(token.replaceAll("\t", "\\t"));
    } catch {
      throw new OttlError(`the string ${token} has an unknown escape; write a backslash as \\\\`);
    }
  }

  #peek(ahead = 0): string {
    return this.#tokens[this.#position + ahead] ?? "";
  }

  #next(): string {
    return this.#tokens[this.#position++] ?? "";
  }

  #take(token: string): boolean {
    const found = this.#peek() === token;
    if (found) this.#position++;
    return found;
  }

  #require(token: string): void {
    if (!this.#take(token)) throw this.#expected(token);
  }

  #expected(what: string): OttlError {
    return new OttlError(`expected ${what} but found ${this.#peek() || "the end"}`);
  }
}

function converterNamed(name: string): Converter {
  const converter = CONVERTERS.get(name);
  if (converter) return converter;
  throw new OttlError(`the function ${name} is not supported; use ${[...CONVERTERS.keys()].join(", ")}`);
}
