/** CloudWatch's limits. It answers 200 to a document that breaks one, and silently extracts nothing from it. */
import { createHash } from "node:crypto";

export const MAX_METRICS_PER_EVENT = 100;
export const MAX_VALUES = 100;
export const MAX_DIMENSIONS = 30;
export const MAX_DIMENSION_NAME = 250;
export const MAX_DIMENSION_VALUE = 1024;
/** For metric names and namespaces. */
export const MAX_NAME = 255;
export const MAX_MAGNITUDE = 2 ** 360;
export const MAX_EVENT_BYTES = 1_000_000;

export const MAX_REQUEST_BYTES = 1_048_576;
export const MAX_REQUEST_EVENTS = 10_000;
export const MAX_REQUEST_SPAN_MS = 24 * 3_600_000;
/** What CloudWatch adds to the size of each event. */
export const EVENT_OVERHEAD_BYTES = 26;

/** Events are split here, not at the maximum: log drivers that forward stdout cut longer lines. */
export const EVENT_SPLIT_BYTES = 256 * 1024 - EVENT_OVERHEAD_BYTES;

const PRINTABLE = /^ *[!-~][ -~]*$/;
const DIGEST_LENGTH = 8;

/** False for NaN too. */
export function inRange(value: number): boolean {
  return Math.abs(value) <= MAX_MAGNITUDE;
}

/** Ends a text that is too long with a digest of the whole, so that different texts stay different. */
export function shorten(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const digest = createHash("sha256").update(text).digest("hex").slice(0, DIGEST_LENGTH);
  return `${text.slice(0, maxLength - DIGEST_LENGTH - 1)}-${digest}`;
}

/** Printable ASCII, not only spaces. Other bytes are percent-encoded, since one stand-in for all would merge series. */
export function validText(text: string, maxLength: number): string {
  if (text.length <= maxLength && PRINTABLE.test(text)) return text;
  const encoded = text.replace(/^ +$|[^ -~]+/g, (run) => encodeURIComponent(run.toWellFormed()));
  return shorten(encoded || "_", maxLength);
}

/** Like `validText`, and with no colon at the start. */
export function validName(name: string, maxLength: number): string {
  return validText(name.startsWith(":") ? `%3A${name.slice(1)}` : name, maxLength);
}
