import type { LogFields } from "./logger.ts";

/** Controls, line separators and direction overrides: what could forge a line or steer a terminal. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Writes unsafe characters as `\uXXXX`, which is also valid inside a JSON string. */
export function neutralise(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function errorText(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a failure to connect to several addresses as an AggregateError without a message.
  return error.message || (error instanceof AggregateError ? error.errors.map(errorText).join("; ") : error.name);
}

const RESERVED = new Set(["level", "ts", "msg"]);

/** Errors become their message, and no field can pose as the line's own level, time or message. */
export function plainFields(fields: LogFields): LogFields {
  return Object.fromEntries(
    Object.entries(fields).map(([key, value]) => [
      RESERVED.has(key) ? `field_${key}` : key,
      value instanceof Error ? errorText(value) : value,
    ]),
  );
}

/** Turns one of pino's JSON lines into the line to write, without its line break. */
export function formatLine(json: string, encoding: "console" | "json"): string {
  if (encoding === "json") return neutralise(json.trimEnd());
  const { ts, level, msg, ...fields } = JSON.parse(json);
  const columns = [ts, level, String(msg)];
  if (Object.keys(fields).length > 0) columns.push(JSON.stringify(fields));
  return columns.map(neutralise).join("\t");
}
