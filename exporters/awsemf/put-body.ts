/**
 * Writes the JSON body of PutLogEvents from a request's bytes. The SDK's serializer wants each message as a string, and
 * makes several copies of the whole, which are large enough to go straight to the old generation.
 */
import { LINE_FEED, type RequestHeader } from "./requests.ts";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** More than the text around one message. */
const EVENT_FRAME_BYTES = 64;

/** Messages are JSON without white space, so they hold no control characters, and only two bytes need an escape. */
export function putLogEventsBody({ group, stream, times }: RequestHeader, lines: Buffer): Buffer {
  const start = `{"logGroupName":${JSON.stringify(group)},"logStreamName":${JSON.stringify(stream)},"logEvents":[`;
  const room = Buffer.byteLength(start) + lines.length + countEscapes(lines) + times.length * EVENT_FRAME_BYTES;
  const body = Buffer.allocUnsafeSlow(room);
  let written = body.write(start);
  for (let event = 0, read = 0; event < times.length; event++) {
    written += body.write(`${event === 0 ? "" : '"},'}{"timestamp":${times[event]},"message":"`, written);
    const end = lines.indexOf(LINE_FEED, read);
    written = copyEscaped(lines, read, end, body, written);
    read = end + 1;
  }
  return body.subarray(0, written + body.write('"}]}', written));
}

function countEscapes(bytes: Buffer): number {
  let count = 0;
  for (let i = 0; i < bytes.length; i++) if (bytes[i] === QUOTE || bytes[i] === BACKSLASH) count++;
  return count;
}

/** Returns the position in `target` behind what it wrote. */
function copyEscaped(source: Buffer, start: number, end: number, target: Buffer, position: number): number {
  let written = position;
  for (let read = start; read < end; read++) {
    const byte = source[read];
    if (byte === QUOTE || byte === BACKSLASH) target[written++] = BACKSLASH;
    target[written++] = byte;
  }
  return written;
}
