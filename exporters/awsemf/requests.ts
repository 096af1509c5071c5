/**
 * Packs log events into requests that PutLogEvents accepts. A body is one line of JSON with the header below, and then
 * each message on a line of its own.
 */
import type { ExportRequest } from "../delivery/protocol.ts";
import { compressText, expandText } from "../shared/queued-text.ts";
import type { StreamEvents } from "./converter.ts";
import type { LogStream } from "./destination.ts";
import type { LogEvent } from "./documents.ts";
import { EVENT_OVERHEAD_BYTES, MAX_REQUEST_BYTES, MAX_REQUEST_EVENTS, MAX_REQUEST_SPAN_MS } from "./limits.ts";

export const REQUEST_FORMAT = "awsemf/1";

export interface RequestHeader extends LogStream {
  /** For each event, its time and how many points it holds. */
  readonly times: readonly number[];
  readonly points: readonly number[];
}

const LINE_FEED = 0x0a;

export function* packRequests({ group, stream, events }: StreamEvents): Iterable<ExportRequest> {
  events.sort((a, b) => a.timeMs - b.timeMs);
  for (let start = 0; start < events.length; ) {
    const part = events.slice(start, endOfRequest(events, start));
    start += part.length;
    const points = part.map((event) => event.points);
    const header: RequestHeader = { group, stream, times: part.map((event) => event.timeMs), points };
    const lines = [JSON.stringify(header), ...part.map((event) => event.message), ""];
    yield { body: compressText(lines.join("\n")), points: points.reduce((a, b) => a + b) };
  }
}

function endOfRequest(events: readonly LogEvent[], start: number): number {
  const limit = Math.min(events.length, start + MAX_REQUEST_EVENTS);
  let bytes = 0;
  for (let end = start; end < limit; end++) {
    bytes += events[end].bytes + EVENT_OVERHEAD_BYTES;
    if (bytes > MAX_REQUEST_BYTES || events[end].timeMs - events[start].timeMs >= MAX_REQUEST_SPAN_MS) return end;
  }
  return limit;
}

/** `lines` has a line feed after each message. */
export function unpackRequest({ body }: ExportRequest): { readonly header: RequestHeader; readonly lines: Buffer } {
  const bytes = expandText(body);
  const headerEnd = bytes.indexOf(LINE_FEED);
  return { header: JSON.parse(bytes.toString("utf8", 0, headerEnd)), lines: bytes.subarray(headerEnd + 1) };
}
