import type { LogFields } from "../model/logger.ts";
import { errorText, neutralise } from "../model/text.ts";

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
