/** What a backend's reply says. A reply that does not parse says nothing: its status alone is the verdict. */
import type { PartialSuccess } from "../delivery/protocol.ts";
import { Cursor, ProtobufMessage } from "../shared/protobuf-reader.ts";
import type { Encoding } from "./payload.ts";

const RESPONSE = { partialSuccess: 1 } as const;
const PARTIAL_SUCCESS = { rejectedDataPoints: 1, errorMessage: 2 } as const;
const STATUS = { message: 2, details: 3 } as const;
const ANY = { typeUrl: 1, value: 2 } as const;
const RETRY_INFO = { retryDelay: 1 } as const;
const DURATION = { seconds: 1, nanos: 2 } as const;

export const MAX_MESSAGE_LENGTH = 512;

export function unlessMalformed<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function partialFields(body: Uint8Array, encoding: Encoding): [rejected: unknown, message: unknown] {
  if (encoding === "proto") {
    const partial = new ProtobufMessage(body).message(RESPONSE.partialSuccess);
    return [partial.varint(PARTIAL_SUCCESS.rejectedDataPoints), partial.string(PARTIAL_SUCCESS.errorMessage)];
  }
  const response = JSON.parse(Buffer.from(body).toString());
  const partial = response.partialSuccess ?? response.partial_success ?? {};
  return [partial.rejectedDataPoints ?? partial.rejected_data_points, partial.errorMessage ?? partial.error_message];
}

function toPartialSuccess(rejected: unknown, text: unknown): PartialSuccess | undefined {
  const rejectedPoints = typeof rejected === "object" ? 0 : Number(rejected) || 0;
  const message = typeof text === "string" ? text.slice(0, MAX_MESSAGE_LENGTH) : "";
  return rejectedPoints > 0 || message ? { rejectedPoints, reason: "partial_success", message } : undefined;
}

export function readPartialSuccess(body: Uint8Array, encoding: Encoding): PartialSuccess | undefined {
  const [rejected, text] = unlessMalformed(() => partialFields(body, encoding)) ?? [];
  return toPartialSuccess(rejected, text);
}

/** Encoders write the count ahead of the message, so the start of a reply nearly always has it. */
function countAtStart(start: Uint8Array, encoding: Encoding): number | undefined {
  if (encoding === "json") {
    const match = /[{,]\s*"rejected(?:DataPoints|_data_points)"\s*:\s*"?(\d+)\D/.exec(Buffer.from(start).toString());
    return match ? Number(match[1]) : undefined;
  }
  const cursor = new Cursor(start);
  if (cursor.varint() >>> 3 !== RESPONSE.partialSuccess) return undefined;
  cursor.varint();
  // A count of zero is not written at all.
  return cursor.varint() >>> 3 === PARTIAL_SUCCESS.rejectedDataPoints ? cursor.varint() : 0;
}

/**
 * For a success of which only the start could be read. Nothing but a complaint makes a reply longer than the limit, so
 * if such a one does not say how many points were rejected, none is taken for delivered.
 */
export function readCutPartialSuccess(
  start: Uint8Array,
  encoding: Encoding,
  isOverLimit: boolean,
): PartialSuccess | undefined {
  const rejected = unlessMalformed(() => countAtStart(start, encoding)) ?? (isOverLimit ? Infinity : undefined);
  if (rejected === undefined) return undefined;
  return toPartialSuccess(rejected, isOverLimit ? "its reply is over 4 MiB long" : "its reply was cut short");
}

/** The message of a `google.rpc.Status`. */
export function readStatusMessage(body: Uint8Array, encoding: Encoding): string | undefined {
  const message: unknown = unlessMalformed(() =>
    encoding === "proto"
      ? new ProtobufMessage(body).string(STATUS.message)
      : JSON.parse(Buffer.from(body).toString()).message,
  );
  return typeof message === "string" && message !== "" ? message : undefined;
}

/** The delay of the `RetryInfo` among the details of a `google.rpc.Status`, if there is one. */
export function readRetryDelayMs(status: Uint8Array): number | undefined {
  return unlessMalformed(() => {
    const details = new ProtobufMessage(status).messages(STATUS.details);
    const retryInfo = details.find((detail) => detail.string(ANY.typeUrl).endsWith("/google.rpc.RetryInfo"));
    const delay = retryInfo?.message(ANY.value).message(RETRY_INFO.retryDelay);
    return delay && Math.max(0, delay.varint(DURATION.seconds) * 1000 + delay.varint(DURATION.nanos) / 1e6);
  });
}
