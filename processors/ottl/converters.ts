/** OTTL's converters: the functions that give a value and change nothing. */
import { createHash } from "node:crypto";
import { captures, groupNames } from "../../config/captures.ts";
import { DECIMAL, INTEGER } from "../shared/numbers.ts";
import { constantOf, type Expression } from "./expression.ts";
import type { Subject } from "./subject.ts";
import { regexOf, sliceBytes, toCamelCase, toSnakeCase } from "./text.ts";
import {
  areEqual,
  asInt,
  asList,
  asMap,
  asString,
  isList,
  isMap,
  isNumeric,
  OttlError,
  toText,
  typeName,
  type Value,
} from "./values.ts";

export interface Signature<Made> {
  /** The Collector's names for the arguments, in order. One that ends in `?` may be left out, and is then undefined. */
  readonly parameters: readonly string[];
  build(...args: Expression[]): Made;
}

export type Converter = Signature<(subject: Subject) => Value>;

/** A converter that has nothing to prepare at load. */
function pure(parameters: readonly string[], convert: (...values: Value[]) => Value): Converter {
  return {
    parameters,
    build:
      (...args) =>
      (subject) =>
        convert(...args.map((arg) => arg?.evaluate(subject))),
  };
}

function ofStrings(parameters: readonly string[], convert: (...texts: string[]) => Value): Converter {
  return pure(parameters, (...values) => convert(...values.map(asString)));
}

const isMatch: Converter = {
  parameters: ["target", "pattern"],
  build(target, pattern) {
    const regex = regexOf(pattern);
    return (subject) => {
      const text = toText(target.evaluate(subject));
      return text !== undefined && regex.test(text);
    };
  },
};

const extractPatterns: Converter = {
  parameters: ["target", "pattern"],
  build(target, pattern) {
    const regex = regexOf(pattern);
    const names = groupNames(regex);
    if (!names.some(Boolean)) throw new OttlError("the pattern needs a named group: (?P<name>...)");
    return (subject) => {
      const groups = captures(regex, asString(target.evaluate(subject)));
      return new Map(names.flatMap((name, i) => (name && groups ? [[name, groups[i + 1]]] : [])));
    };
  },
};

const CASES = {
  lower: (text: string) => text.toLowerCase(),
  upper: (text: string) => text.toUpperCase(),
  snake: toSnakeCase,
  camel: toCamelCase,
};

/** An argument that must be one of a few words. */
export function choiceOf<Choice extends string>(
  argument: Expression,
  name: string,
  choices: readonly Choice[],
): Choice {
  const choice = constantOf(argument, name) as Choice;
  if (choices.includes(choice)) return choice;
  throw new OttlError(`the ${name} must be one of ${choices.map((word) => `"${word}"`).join(", ")}`);
}

const convertCase: Converter = {
  parameters: ["target", "to_case"],
  build(target, toCase) {
    const convert = CASES[choiceOf(toCase, "case", Object.keys(CASES) as (keyof typeof CASES)[])];
    return (subject) => convert(asString(target.evaluate(subject)));
  },
};

/** Offsets count bytes, as in Go. Half a character is no valid text, so it is always left out. */
function substring(target: Value, start: Value, length: Value): string {
  const [text, from, size] = [asString(target), Number(asInt(start)), Number(asInt(length))];
  if (from < 0 || size <= 0 || from + size > Buffer.byteLength(text)) {
    throw new OttlError("the range of Substring is empty or lies outside the text");
  }
  return sliceBytes(text, from, from + size);
}

function length(value: Value): bigint {
  if (typeof value === "string") return BigInt(Buffer.byteLength(value));
  if (typeof value !== "object") throw new OttlError(`${typeName(value)} has no length`);
  return BigInt(isList(value) ? value.length : asMap(value).size);
}

function toDouble(value: Value): number | undefined {
  if (value === undefined) return undefined;
  if (isNumeric(value) || typeof value === "boolean" || (typeof value === "string" && DECIMAL.test(value))) {
    if (Number.isFinite(Number(value))) return Number(value);
  }
  throw new OttlError(`expected a number but got ${typeName(value)} that is none`);
}

function toInt(value: Value): bigint | undefined {
  if (value === undefined || typeof value === "bigint") return value;
  if (typeof value !== "string") return BigInt(Math.trunc(toDouble(value) as number));
  // Reading a long text as a bigint would take long, and 64 bits have 19 digits.
  const integer = value.length <= 64 && INTEGER.test(value) ? BigInt(value) : undefined;
  if (integer !== undefined && integer === BigInt.asIntN(64, integer)) return integer;
  throw new OttlError("expected an integer but got a string that is none");
}

function trim(target: Value, characters: Value = " "): string {
  const [text, unwanted] = [[...asString(target)], asString(characters)];
  const isKept = (character: string): boolean => !unwanted.includes(character);
  return text.slice(Math.max(text.findIndex(isKept), 0), text.findLastIndex(isKept) + 1).join("");
}

const TARGET = ["target"];
const digest = (algorithm: string): Converter =>
  ofStrings(TARGET, (text) => createHash(algorithm).update(text).digest("hex"));
const isType = (type: string): Converter => pure(TARGET, (value) => typeof value === type);

export const CONVERTERS = new Map<string, Converter>([
  [
    "Concat",
    pure(["vals", "delimiter"], (values, delimiter) =>
      asList(values)
        .map((value) => toText(value) ?? "<nil>")
        .join(asString(delimiter)),
    ),
  ],
  ["ContainsValue", pure(["target", "item"], (list, item) => asList(list).some((value) => areEqual(value, item)))],
  ["ConvertCase", convertCase],
  ["Double", pure(TARGET, toDouble)],
  ["ExtractPatterns", extractPatterns],
  ["HasPrefix", ofStrings(["target", "prefix"], (text, prefix) => text.startsWith(prefix))],
  ["HasSuffix", ofStrings(["target", "suffix"], (text, suffix) => text.endsWith(suffix))],
  ["Int", pure(TARGET, toInt)],
  ["IsBool", isType("boolean")],
  ["IsDouble", isType("number")],
  ["IsInt", isType("bigint")],
  ["IsList", pure(TARGET, isList)],
  ["IsMap", pure(TARGET, isMap)],
  ["IsMatch", isMatch],
  ["IsString", isType("string")],
  ["Len", pure(TARGET, length)],
  ["MD5", digest("md5")],
  ["SHA1", digest("sha1")],
  ["SHA256", digest("sha256")],
  ["Split", ofStrings(["target", "delimiter"], (text, delimiter) => (delimiter ? text.split(delimiter) : [...text]))],
  ["String", pure(TARGET, toText)],
  ["Substring", pure(["target", "start", "length", "utf8_safe?"], substring)],
  ["ToCamelCase", ofStrings(TARGET, CASES.camel)],
  ["ToLowerCase", ofStrings(TARGET, CASES.lower)],
  ["ToSnakeCase", ofStrings(TARGET, CASES.snake)],
  ["ToUpperCase", ofStrings(TARGET, CASES.upper)],
  ["Trim", pure(["target", "replacement?"], trim)],
  [
    "TrimPrefix",
    ofStrings(["target", "prefix"], (text, start) => (text.startsWith(start) ? text.slice(start.length) : text)),
  ],
  [
    "TrimSuffix",
    ofStrings(["target", "suffix"], (text, end) => (end && text.endsWith(end) ? text.slice(0, -end.length) : text)),
  ],
]);
