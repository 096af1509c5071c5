/** The value types that components' schemas share. Each is a codec, so that `print-config` can write it back. */
import * as z from "zod";
import { formatHostPort, parseHostPort } from "./address.ts";
import { formatDuration, parseDuration } from "./duration.ts";
import { compileRegex } from "./regex.ts";
import { definitionOf, layersOf, type Schema } from "./schema.ts";
import { Secret } from "./secret.ts";

function reject(payload: z.core.ParsePayload, message: string): never {
  payload.issues.push({ code: "custom", message, input: payload.value });
  return z.NEVER;
}

/** A Go duration, as milliseconds. Give a default with `.prefault("5s")`. A bare number is nanoseconds, as in Go. */
export const duration = z.codec(z.union([z.string(), z.int()]), z.number().min(0, "must not be negative"), {
  decode: (value, payload) =>
    (typeof value === "number" ? value / 1e6 : parseDuration(value)) ??
    reject(payload, "is not a duration; write a number and a unit, such as 500ms, 10s or 1m30s"),
  encode: formatDuration,
});

/** A duration that a timer can keep: Node's fire at once beyond 24 days. */
export const positiveDuration = duration.refine(
  (ms) => ms >= 1 && ms < 2 ** 31,
  "must be between 1ms and 596h; a number without a unit is nanoseconds",
);

export const secret = z.codec(z.string(), z.instanceof(Secret), {
  decode: (text) => new Secret(text),
  encode: String,
});

export function isSecret(schema: Schema): boolean {
  return layersOf(schema)
    .map(definitionOf)
    .some((def) => def.type === "pipe" && def.out === secret.out);
}

/** File permissions: YAML's `0622` or `0o622`, or octal digits in a string. */
export const fileMode = z.codec(
  z.union([z.int(), z.string().regex(/^(0o?)?[0-7]{3}$/, "is not an octal mode such as 0622")]),
  z.int().min(0).max(0o777, "is not a file mode; write it in octal with a leading zero, such as 0622"),
  {
    decode: (value) => (typeof value === "number" ? value : Number.parseInt(value.replace("o", ""), 8)),
    encode: (mode) => `0${mode.toString(8).padStart(3, "0")}`,
  },
);

/** A list of strings, or one string with commas. */
export const stringList = z.codec(z.union([z.array(z.string()), z.string()]), z.array(z.string()), {
  decode: (value) => (typeof value !== "string" ? value : value === "" ? [] : value.split(",")),
  encode: (list) => list,
});

export const hostPort = z.codec(z.string(), z.object({ host: z.string(), port: z.int() }), {
  decode: (text, payload) =>
    parseHostPort(text) ?? reject(payload, "is not host:port; write for example localhost:8125 or [::1]:8125"),
  encode: formatHostPort,
});

/** An RE2 regular expression. */
export const regexPattern = z.string().superRefine((pattern, context) => {
  try {
    compileRegex(pattern);
  } catch (error) {
    context.addIssue({ code: "custom", message: `is not an RE2 regular expression: ${(error as Error).message}` });
  }
});

/** A Collector key that is harmless to leave unhonoured. Setting it gives one warning, which says `why`. */
export function ignored(why: string): z.ZodOptional<z.ZodUnknown> {
  return z
    .unknown()
    .optional()
    .meta({ ignored: why, description: `No effect: ${why}.` });
}

/** A Collector key that would change data or security and cannot be honoured. Setting it is an error. */
export function unsupported(advice: string): z.ZodOptional<z.ZodNever> {
  return z
    .never(`is not supported: ${advice}`)
    .optional()
    .meta({ unsupported: advice, description: `Not supported: ${advice}.` });
}
