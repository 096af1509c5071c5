/** The values of OTTL, the Collector's language for conditions and statements, and the operations on them. */
import type { AttributeValue } from "../../model/metrics.ts";

/** An integer is a `bigint` and a double a `number`, since they divide differently. `nil` is undefined. */
export type Value = string | bigint | number | boolean | undefined | readonly Value[] | ValueMap;
export type ValueMap = ReadonlyMap<string, Value>;

/** A fault in a condition or statement, at load or on a point. Its message never quotes a point's data. */
export class OttlError extends Error {}

export function isList(value: Value): value is readonly Value[] {
  return Array.isArray(value);
}

export function isMap(value: Value): value is ValueMap {
  return value instanceof Map;
}

const TYPE_NAMES: Record<string, string> = {
  string: "a string",
  bigint: "an integer",
  number: "a double",
  boolean: "true or false",
  undefined: "nil",
};

export function typeName(value: Value): string {
  return TYPE_NAMES[typeof value] ?? (isList(value) ? "a list" : "a map");
}

function expecting<Type extends Value>(example: Type): (value: Value) => Type {
  const wanted = typeName(example);
  return (value) => {
    if (typeName(value) !== wanted) throw new OttlError(`expected ${wanted} but got ${typeName(value)}`);
    return value as Type;
  };
}

export const asString = expecting<string>("");
export const asInt = expecting<bigint>(0n);
export const asDouble = expecting<number>(0.5);
export const asBoolean = expecting<boolean>(true);
export const asList = expecting<readonly Value[]>([]);
export const asMap = expecting<ValueMap>(new Map());

export function asStrings(value: Value): string[] {
  return asList(value).map(asString);
}

export function isNumeric(value: Value): value is bigint | number {
  return typeof value === "bigint" || typeof value === "number";
}

/** The model has one type of number, and exporters send a whole one as an integer. */
export function fromAttribute(value: AttributeValue | undefined): Value {
  if (typeof value === "object") return value.map(fromAttribute);
  return Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

function toScalar(value: Value): string | number | boolean {
  if (typeof value === "object" || value === undefined) {
    throw new OttlError("an attribute can hold only a string, a number, true or false, or a list of those");
  }
  if (typeof value !== "bigint") return value;
  if (!Number.isSafeInteger(Number(value))) throw new OttlError("an attribute cannot hold an integer beyond 2^53");
  return Number(value);
}

export function toAttribute(value: Value): AttributeValue {
  return isList(value) ? value.map(toScalar) : toScalar(value);
}

function toJson(value: Value): string {
  if (isList(value)) return `[${value.map(toJson).join(",")}]`;
  if (!isMap(value)) return typeof value === "bigint" ? String(value) : JSON.stringify(value ?? null);
  const entries = [...value.keys()].sort().map((key) => `${JSON.stringify(key)}:${toJson(value.get(key))}`);
  return `{${entries.join(",")}}`;
}

/** Any value but nil as text. */
export function toText(value: Value): string | undefined {
  return typeof value === "string" || value === undefined ? value : toJson(value);
}

/** A list's item by position, or a map's by key. */
export function itemOf(container: Value, key: Value): Value {
  if (isMap(container)) return container.get(asString(key));
  if (!isList(container)) throw new OttlError(`${typeName(container)} has no items`);
  const index = Number(asInt(key));
  if (index < 0 || index >= container.length) throw new OttlError("the index is outside the list");
  return container[index];
}

/** Negative, zero or positive; NaN for values that are unequal and have no order, such as those of different types. */
function order(a: Value, b: Value): number {
  if (a === b) return 0;
  if (isNumeric(a) && isNumeric(b)) return a < b ? -1 : a > b ? 1 : a <= b ? 0 : Number.NaN;
  if (typeof a !== typeof b) return Number.NaN;
  if (typeof a === "object") return toJson(a) === toJson(b) ? 0 : Number.NaN;
  return (a as string) < (b as string) ? -1 : 1;
}

export function areEqual(a: Value, b: Value): boolean {
  return order(a, b) === 0;
}

export const COMPARISONS = new Map<string, (a: Value, b: Value) => boolean>([
  ["==", areEqual],
  ["!=", (a, b) => !areEqual(a, b)],
  ["<", (a, b) => order(a, b) < 0],
  ["<=", (a, b) => order(a, b) <= 0],
  [">", (a, b) => order(a, b) > 0],
  [">=", (a, b) => order(a, b) >= 0],
]);

/** Two integers give an integer, which wraps at 64 bits as in Go. */
export function calculate(operator: string, a: Value, b: Value): Value {
  if (!isNumeric(a) || !isNumeric(b)) {
    throw new OttlError(`${operator} needs numbers but got ${typeName(a)} and ${typeName(b)}`);
  }
  if (operator === "/" && Number(b) === 0) throw new OttlError("division by zero");
  if (typeof a === "bigint" && typeof b === "bigint") {
    return BigInt.asIntN(64, operator === "+" ? a + b : operator === "-" ? a - b : operator === "*" ? a * b : a / b);
  }
  const [x, y] = [Number(a), Number(b)];
  return operator === "+" ? x + y : operator === "-" ? x - y : operator === "*" ? x * y : x / y;
}
