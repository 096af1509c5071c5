/**
 * Packs log events into requests that PutLogEvents accepts. A body is one line of JSON with the header below, and then
 * each message on a line of its own.
 */
import type { ExportRequest } from "../delivery/protocol.ts";
import { GrowingBuffer } from "../shared/growing-buffer.ts";
import { compressText, expandText } from "../shared/queued-text.ts";
import type { Destination, LogStream } from "./destination.ts";
import type { LogEvent } from "./documents.ts";
import { EVENT_OVERHEAD_BYTES, MAX_REQUEST_BYTES, MAX_REQUEST_EVENTS, MAX_REQUEST_SPAN_MS } from "./limits.ts";

export const REQUEST_FORMAT = "awsemf/1";

export interface RequestHeader extends LogStream {
  /** For each event, its time and how many points it holds. */
  readonly times: readonly number[];
  readonly points: readonly number[];
}

export const LINE_FEED = 0x0a;

/** An event whose message and line feed lie in a buffer, from `start` to `end`. */
interface HeldEvent {
  readonly timeMs: number;
  readonly points: number;
  readonly start: number;
  readonly end: number;
}

/** The events of one request. As strings they would outlive the young generation, and fill the old one with garbage. */
class HeldEvents extends GrowingBuffer {
  #events: HeldEvent[] = [];
  #destination: Destination | undefined;

  hasRoomFor({ bytes, destination }: LogEvent): boolean {
    const count = this.#events.length;
    const total = this.written - count + bytes + (count + 1) * EVENT_OVERHEAD_BYTES;
    return total <= MAX_REQUEST_BYTES && count < MAX_REQUEST_EVENTS && destination.key === this.#destination?.key;
  }

  add({ message, bytes, timeMs, points, destination }: LogEvent): void {
    const start = this.written;
    this.#writeLine(message, bytes);
    this.#events.push({ timeMs, points, start, end: this.written });
    this.#destination = destination;
  }

  /** Gives one request, or more if the events span too long a time, and starts afresh. */
  take(): ExportRequest[] {
    const events = this.#events.sort((a, b) => a.timeMs - b.timeMs);
    const requests: ExportRequest[] = [];
    for (let start = 0, end = 1; start < events.length; start = end++) {
      while (end < events.length && events[end].timeMs - events[start].timeMs < MAX_REQUEST_SPAN_MS) end++;
      requests.push(this.#toRequest(events.slice(start, end)));
    }
    this.clear();
    return requests;
  }

  clear(): void {
    this.#events = [];
    this.reset();
  }

  /** The body is put together behind the messages, and then taken off again. */
  #toRequest(events: readonly HeldEvent[]): ExportRequest {
    const { group, stream } = this.#destination as Destination;
    const points = events.map((event) => event.points);
    const header: RequestHeader = { group, stream, times: events.map((event) => event.timeMs), points };
    const [bodyStart, headerJson] = [this.written, JSON.stringify(header)];
    this.#writeLine(headerJson, Buffer.byteLength(headerJson));
    this.reserve(bodyStart);
    for (const { start, end } of events) {
      this.buffer.copyWithin(this.written, start, end);
      this.written += end - start;
    }
    const body = compressText(this.view().subarray(bodyStart));
    this.reset(bodyStart);
    return { body, points: points.reduce((a, b) => a + b) };
  }

  #writeLine(text: string, bytes: number): void {
    this.reserve(bytes + 1);
    this.written += this.buffer.write(text, this.written);
    this.buffer[this.written++] = LINE_FEED;
  }
}

/** All exporters share it, since it is empty whenever `packRequests` yields. */
const held = new HeldEvents();

/** Holds no more than one request's events at a time. */
export function* packRequests(events: Iterable<LogEvent>): Iterable<ExportRequest> {
  try {
    for (const event of events) {
      if (!held.hasRoomFor(event)) yield* held.take();
      held.add(event);
    }
    yield* held.take();
  } finally {
    // What an error leaves behind must not go out with another batch.
    held.clear();
  }
}

/** `lines` has a line feed after each message. */
export function unpackRequest({ body }: ExportRequest): { readonly header: RequestHeader; readonly lines: Buffer } {
  const bytes = expandText(body);
  const headerEnd = bytes.indexOf(LINE_FEED);
  return { header: JSON.parse(bytes.toString("utf8", 0, headerEnd)), lines: bytes.subarray(headerEnd + 1) };
}
