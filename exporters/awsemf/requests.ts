/**
 * Packs log events into requests that PutLogEvents accepts. A body is one line of JSON with the header below, and then
 * each message on a line of its own.
 */
import type { ExportRequest } from "../delivery/protocol.ts";
import { compressText, expandText } from "../shared/queued-text.ts";
import type { LogStream } from "./destination.ts";
import type { LogEvent } from "./documents.ts";
import { EVENT_OVERHEAD_BYTES, MAX_REQUEST_BYTES, MAX_REQUEST_EVENTS, MAX_REQUEST_SPAN_MS } from "./limits.ts";

export const REQUEST_FORMAT = "awsemf/1";

export interface RequestHeader extends LogStream {
  /** For each event, its time and how many points it holds. */
  readonly times: readonly number[];
  readonly points: readonly number[];
}

export const LINE_FEED = 0x0a;

/** Holds no more than one request's events at a time. */
export function* packRequests(events: Iterable<LogEvent>): Iterable<ExportRequest> {
  let held: LogEvent[] = [];
  let bytes = 0;
  for (const event of events) {
    const size = event.bytes + EVENT_OVERHEAD_BYTES;
    const isFull = bytes + size > MAX_REQUEST_BYTES || held.length === MAX_REQUEST_EVENTS;
    if (isFull || event.destination.key !== held[0]?.destination.key) {
      yield* splitBySpan(held);
      [held, bytes] = [[], 0];
    }
    held.push(event);
    bytes += size;
  }
  yield* splitBySpan(held);
}

function* splitBySpan(events: LogEvent[]): Iterable<ExportRequest> {
  events.sort((a, b) => a.timeMs - b.timeMs);
  for (let start = 0, end = 1; start < events.length; start = end++) {
    while (end < events.length && events[end].timeMs - events[start].timeMs < MAX_REQUEST_SPAN_MS) end++;
    yield toRequest(events.slice(start, end));
  }
}

function toRequest(events: readonly LogEvent[]): ExportRequest {
  const { group, stream } = events[0].destination;
  const points = events.map((event) => event.points);
  const header: RequestHeader = { group, stream, times: events.map((event) => event.timeMs), points };
  const lines = [JSON.stringify(header), ...events.map((event) => event.message), ""];
  return { body: compressText(lines.join("\n")), points: points.reduce((a, b) => a + b) };
}

/** `lines` has a line feed after each message. */
export function unpackRequest({ body }: ExportRequest): { readonly header: RequestHeader; readonly lines: Buffer } {
  const bytes = expandText(body);
  const headerEnd = bytes.indexOf(LINE_FEED);
  return { header: JSON.parse(bytes.toString("utf8", 0, headerEnd)), lines: bytes.subarray(headerEnd + 1) };
}
