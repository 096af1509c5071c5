/** Reads Etsy statsd's `config.js` from its syntax tree. No part of the file is ever run. */
import { type AnyNode, type CallExpression, type ObjectExpression, type Program, parse } from "acorn";
import { ConfigError } from "../../config/error.ts";
import { isMapping, valueAt } from "../../config/tree.ts";
import { readReference, reference } from "../shared/references.ts";
import { Unreadable } from "../shared/setting.ts";
import { syntaxError } from "../shared/syntax.ts";

/** These variables stand in for `os.hostname()`, and for its part before the first dot. */
export const HOST_VARIABLES = { full: "STATSD_HOST_NAME", short: "STATSD_SHORT_HOST_NAME" };

const HOSTNAME_CALL = /^(?:require\(["'](?:node:)?os["']\)|os)\.hostname\(\)(\.split\(["']\.["']\)\[0\])?$/;
const VARIABLE = /^process\.env(?:\.([A-Za-z_]\w*)|\[["']([A-Za-z_]\w*)["']\])$/;
const CONVERSIONS = /^(?:parseInt|parseFloat|Number|String|JSON\.parse)$/;
const MAX_TEXT = 65_536;
const ARITHMETIC: Readonly<Record<string, (a: number, b: number) => number>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
};

export interface EtsyFile {
  readonly config: unknown;
  /** The lines of code that might have changed the config. */
  readonly skippedLines: readonly number[];
  /** Whether a value comes from `os.hostname()`. */
  readonly usesHostname: boolean;
}

export function readEtsyFile(text: string, name: string): EtsyFile {
  // Etsy statsd evaluates `config = ` and the text. Files for its forks are modules, which may start with a statement.
  const isModule = /^(?:\s|\/\/.*|\/\*[^*]*\*+(?:[^/*][^*]*\*+)*\/)*(?:var|let|const|export|["']use strict)\b/.test(
    text,
  );
  const source = `${isModule ? "" : "config ="}\n${text}`;
  const reader = new Reader(source);
  const config = reader.statements(parseProgram(source, name).body);
  if (!isMapping(config)) {
    const message = "holds no config that can be read without running it; write the settings as one { ... } object";
    throw new ConfigError({ position: name, message });
  }
  return { config, skippedLines: reader.skippedLines, usesHostname: reader.usesHostname };
}

function parseProgram(source: string, name: string): Program {
  try {
    return parse(source, { ecmaVersion: "latest", locations: true, allowImportExportEverywhere: true });
  } catch (error) {
    const { loc = { line: 2, column: 0 } } = error as { loc?: { line: number; column: number } };
    throw syntaxError(
      { name, text: source.slice(source.indexOf("\n") + 1) },
      "JavaScript",
      loc.line - 1,
      loc.column + 1,
    );
  }
}

/** Works out constants. An environment variable becomes a `${env:...}` reference, and all else is `Unreadable`. */
class Reader {
  readonly skippedLines: number[] = [];
  usesHostname = false;
  readonly #source: string;
  readonly #variables = new Map<string, unknown>();

  constructor(source: string) {
    this.#source = source;
  }

  /** What the statements return or export, or else the variable `config`. */
  statements(body: readonly AnyNode[]): unknown {
    for (const statement of body) {
      if (statement.type === "ReturnStatement") return statement.argument && this.#value(statement.argument);
      if (statement.type === "ExportDefaultDeclaration") return this.#value(statement.declaration);
      if (!this.#declare(statement)) this.skippedLines.push(lineOf(statement));
    }
    return this.#variables.get("module.exports") ?? this.#variables.get("config");
  }

  #declare(statement: AnyNode): boolean {
    if (statement.type === "VariableDeclaration") {
      for (const { id, init } of statement.declarations) this.#variables.set(this.#text(id), init && this.#value(init));
      return true;
    }
    if (statement.type !== "ExpressionStatement")
      return /^(?:EmptyStatement|FunctionDeclaration)$/.test(statement.type);
    const { expression } = statement;
    if (expression.type !== "AssignmentExpression" || expression.operator !== "=") return expression.type === "Literal";
    const target = this.#text(expression.left);
    if (expression.left.type !== "Identifier" && target !== "module.exports") return false;
    this.#variables.set(target, this.#value(expression.right));
    return true;
  }

  #value(node: AnyNode): unknown {
    switch (node.type) {
      case "Literal":
        return node.regex || node.bigint ? unreadable(node) : node.value;
      case "Identifier":
        if (node.name === "undefined") return undefined;
        return this.#variables.has(node.name) ? this.#variables.get(node.name) : unreadable(node);
      case "ArrayExpression":
        return node.elements.flatMap((element) => (element === null ? [] : [this.#value(element)]));
      case "ObjectExpression":
        return this.#object(node);
      case "AssignmentExpression":
        return this.#value(node.right);
      case "TemplateLiteral": {
        const values = node.expressions.map((expression) => this.#value(expression));
        return join(node.quasis.flatMap(({ value }, i) => [value.cooked, values[i] ?? ""])) ?? unreadable(node);
      }
      case "UnaryExpression":
        return signed(node.operator, this.#value(node.argument)) ?? unreadable(node);
      case "BinaryExpression":
        return calculate(node.operator, this.#value(node.left), this.#value(node.right)) ?? unreadable(node);
      case "LogicalExpression":
        return node.operator === "&&"
          ? unreadable(node)
          : either(this.#value(node.left), this.#value(node.right), node);
      case "MemberExpression": {
        const key = node.computed ? this.#value(node.property) : this.#text(node.property);
        return this.#outside(node) ?? member(this.#value(node.object), key) ?? unreadable(node);
      }
      case "CallExpression":
        return this.#outside(node) ?? this.#call(node);
      default:
        return unreadable(node);
    }
  }

  #object({ properties }: ObjectExpression): unknown {
    const entries = properties.flatMap((property) => {
      if (property.type === "Property" && !property.computed) {
        const { key, value } = property;
        return [[key.type === "Literal" ? String(key.value) : this.#text(key), this.#value(value)]];
      }
      this.skippedLines.push(lineOf(property));
      return [];
    });
    return Object.fromEntries(entries);
  }

  #call(node: CallExpression): unknown {
    const { callee, arguments: given } = node;
    if (CONVERSIONS.test(this.#text(callee)) && given.length > 0) return this.#value(given[0]);
    if (callee.type !== "FunctionExpression" && callee.type !== "ArrowFunctionExpression") return unreadable(node);
    if (callee.params.length > 0) return unreadable(node);
    return callee.body.type === "BlockStatement" ? this.statements(callee.body.body) : this.#value(callee.body);
  }

  /** A reference for what the file takes from the environment or the host. */
  #outside(node: AnyNode): string | undefined {
    const text = this.#text(node).replace(/\s/g, "");
    const [variable, host] = [VARIABLE.exec(text), HOSTNAME_CALL.exec(text)];
    if (variable !== null) return reference(variable[1] ?? variable[2]);
    if (host === null) return undefined;
    this.usesHostname = true;
    return reference(host[1] ? HOST_VARIABLES.short : HOST_VARIABLES.full);
  }

  #text({ start, end }: AnyNode): string {
    return this.#source.slice(start, end);
  }
}

function lineOf(node: AnyNode): number {
  return Math.max(1, (node.loc?.start.line ?? 0) - 1);
}

function unreadable(node: AnyNode): Unreadable {
  return new Unreadable(`line ${lineOf(node)} computes it, and the file is never run; set the value by hand`);
}

function isPlain(value: unknown): value is string | number | boolean {
  return ["string", "number", "boolean"].includes(typeof value);
}

function join(parts: readonly unknown[]): string | undefined {
  const text = parts.every(isPlain) ? parts.join("") : undefined;
  return text !== undefined && text.length <= MAX_TEXT ? text : undefined;
}

function signed(operator: string, value: unknown): unknown {
  if (operator === "+") return value;
  return operator === "-" && typeof value === "number" ? -value : undefined;
}

function calculate(operator: string, left: unknown, right: unknown): unknown {
  if (typeof left === "number" && typeof right === "number") return ARITHMETIC[operator]?.(left, right);
  const variable = readReference(left);
  if (variable !== undefined && /^===?$/.test(operator) && right === "true") {
    return reference(variable.name, String(variable.fallback === "true"));
  }
  return operator === "+" ? join([left, right]) : undefined;
}

function member(object: unknown, key: unknown): unknown {
  return isPlain(key) && !(object instanceof Unreadable) ? valueAt(object, [String(key)]) : undefined;
}

function either(left: unknown, right: unknown, node: AnyNode): unknown {
  const variable = readReference(left);
  if (variable === undefined) return left || right;
  if (variable.fallback !== undefined || right === undefined || right === null) return left;
  return isPlain(right) && !/[${}]/.test(String(right)) ? reference(variable.name, String(right)) : unreadable(node);
}
