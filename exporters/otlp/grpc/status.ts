/** gRPC's status codes, and which of them OTLP retries. */
import type { IncomingHttpHeaders } from "node:http2";
import { unescape as percentDecode } from "node:querystring";
import { ExportError } from "../../delivery/protocol.ts";
import { MAX_MESSAGE_LENGTH, readRetryDelayMs } from "../response.ts";

/** By number. */
const CODES = [
  "OK",
  "CANCELLED",
  "UNKNOWN",
  "INVALID_ARGUMENT",
  "DEADLINE_EXCEEDED",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "PERMISSION_DENIED",
  "RESOURCE_EXHAUSTED",
  "FAILED_PRECONDITION",
  "ABORTED",
  "OUT_OF_RANGE",
  "UNIMPLEMENTED",
  "INTERNAL",
  "UNAVAILABLE",
  "DATA_LOSS",
  "UNAUTHENTICATED",
] as const;
type Code = (typeof CODES)[number];

const RETRYABLE = new Set<Code>([
  "CANCELLED",
  "DEADLINE_EXCEEDED",
  "ABORTED",
  "OUT_OF_RANGE",
  "UNAVAILABLE",
  "DATA_LOSS",
]);
/** The HTTP statuses that gRPC reads as UNAVAILABLE when a proxy answers in the server's place. */
const UNAVAILABLE_HTTP = new Set([429, 502, 503, 504]);

/** Undefined for OK. */
export function statusError(headers: IncomingHttpHeaders): ExportError | undefined {
  if (headers["grpc-status"] === undefined) {
    const status = Number(headers[":status"]);
    return new ExportError(`HTTP ${status} instead of a gRPC reply`, { retryable: UNAVAILABLE_HTTP.has(status) });
  }
  const code = CODES[Number.parseInt(String(headers["grpc-status"]), 10)] ?? "UNKNOWN";
  if (code === "OK") return undefined;
  const detail = percentDecode(String(headers["grpc-message"] ?? "")).slice(0, MAX_MESSAGE_LENGTH);
  const retryAfterMs = readRetryDelayMs(Buffer.from(String(headers["grpc-status-details-bin"] ?? ""), "base64"));
  // Without RetryInfo, RESOURCE_EXHAUSTED is how a server says that a request is too large, which no retry can mend.
  const retryable = RETRYABLE.has(code) || (code === "RESOURCE_EXHAUSTED" && retryAfterMs !== undefined);
  return new ExportError(`gRPC ${code}${detail && `: ${detail}`}`, { retryable, retryAfterMs });
}
