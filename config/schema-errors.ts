/** Plain words for zod's findings. No message repeats the value, which may be secret. */
import type * as z from "zod";
import { distinctChoices, type Kind, kindOf, kindsOf, type Schema } from "./schema.ts";
import { closest } from "./suggest.ts";

const KIND_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a map",
  record: "a map",
  null: "empty",
};

/** A zod error map. A message that the schema gives itself wins over it. */
export function plainWords(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return wrongKind([issue.expected], issue.input);
    case "invalid_value":
      return wrongChoice(issue.values, issue.input);
    case "invalid_union":
      return wrongOption(issue);
    case "too_small":
      return outOfRange(issue.origin, issue.minimum, issue.inclusive === false ? "more than" : "at least");
    case "too_big":
      return outOfRange(issue.origin, issue.maximum, issue.inclusive === false ? "less than" : "at most");
    case "not_multiple_of":
      return `must be a multiple of ${issue.divisor}`;
    case "invalid_format":
      return wrongFormat(issue);
    default:
      return undefined;
  }
}

function wrongKind(expected: readonly string[], input: unknown): string {
  const wanted = [...new Set(expected.map((kind) => KIND_NAMES[kind] ?? kind))].join(" or ");
  if (input === undefined) return `is required; set it to ${wanted}`;
  if (typeof input === "number" && expected.some((kind) => kind === "int" || kind === "number")) {
    return Number.isFinite(input) ? "must be a whole number" : "must be a finite number";
  }
  const fix = likelyFix(expected, input);
  return `must be ${wanted}, but is ${KIND_NAMES[kindOf(input)] ?? "something else"}${fix ? `; ${fix}` : ""}`;
}

function likelyFix(expected: readonly string[], input: unknown): string | undefined {
  const wants = (kind: Kind | "int" | "record"): boolean => expected.includes(kind);
  if (wants("string") && (typeof input === "number" || typeof input === "boolean")) return "put it in quotes";
  if (wants("array") && input !== null) return 'start each item with "- ", or write [a, b]';
  if (wants("object") || wants("record")) {
    return Array.isArray(input) ? 'remove the "- " before its keys' : 'write "key: value" lines indented below it';
  }
  if (typeof input !== "string") return undefined;
  if (wants("boolean")) return "write true or false, without quotes";
  return wants("number") || wants("int")
    ? "write digits without quotes or a unit, and a point for decimals"
    : undefined;
}

function wrongChoice(values: readonly unknown[], input: unknown): string {
  const choices = distinctChoices(values.filter((value) => value !== "" && value !== undefined));
  const listed = choices.length === 1 ? choices[0] : `one of ${choices.join(", ")}`;
  if (input === undefined) return `is required; set it to ${listed}`;
  const match = typeof input === "string" ? closest(input, choices) : undefined;
  return `must be ${listed}${match === undefined ? "" : `; did you mean "${match}"?`}`;
}

function wrongOption(issue: z.core.$ZodRawIssue<z.core.$ZodIssueInvalidUnion>): string {
  const union = issue.inst as Schema;
  if (issue.discriminator === undefined) return wrongKind(kindsOf(union), issue.input);
  const choices = union._zod.propValues?.[issue.discriminator] ?? [];
  return wrongChoice([...choices], (issue.input as Record<string, unknown>)[issue.discriminator]);
}

function outOfRange(origin: string, limit: number | bigint, relation: string): string {
  if (origin !== "array" && origin !== "string") return `must be ${relation} ${limit}`;
  if (limit === 1 && relation === "at least") return "must not be empty";
  return `must have ${relation} ${limit} ${origin === "array" ? "items" : "characters"}`;
}

function wrongFormat(issue: z.core.$ZodRawIssue<z.core.$ZodIssueInvalidStringFormat>): string {
  if (issue.format === "url") return "must be a URL with its scheme, such as https://example.com:4318";
  if (issue.format === "starts_with") return `must start with ${issue.prefix}`;
  return issue.format === "regex" ? `must match ${issue.pattern}` : `must be a valid ${issue.format}`;
}
