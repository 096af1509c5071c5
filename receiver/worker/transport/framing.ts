/** From the bytes of a stream to whole lines, however the stream was cut into reads. */
import type { Reason } from "../../accounts.ts";
import { NEWLINE } from "../../bytes.ts";
import { trimBlanks } from "../parse/parsed-line.ts";
import { detach } from "../release.ts";
import { ConnectionMemory, type LineHolder } from "./connection-memory.ts";
import { MAX_PACKET_BYTES, type PacketSink, type Sender } from "./listen.ts";

const HEADER_BYTES = 4;
const NOTHING = Buffer.alloc(0);

/** A buffer up to this size is part of what a connection costs, and is kept from one line to the next. */
const SHORT_LINE_BYTES = 1024;
/** A buffer from this size on is worth freeing at once. */
const LARGE_BYTES = 8192;

export type LineSink = Pick<PacketSink, "input" | "maxLineLength" | "take" | "reject">;

export interface Framer {
  readonly isInLongLine: boolean;
  push(bytes: Buffer): void;
  /** After a clean close the last line needs no newline. Otherwise it may lack more, and is counted as cut off. */
  end(isClean: boolean): void;
}

/** Lines that end in a newline. It holds at most one line of `max_line_length`. */
export class LineFramer implements Framer, LineHolder {
  readonly #sink: LineSink;
  readonly #sender: Sender;
  readonly #memory: ConnectionMemory;
  #held = NOTHING;
  #heldLength = 0;
  /** The line at hand cannot be held, and has been counted. */
  #skipping = false;

  constructor(sink: LineSink, sender: Sender, memory = new ConnectionMemory()) {
    this.#sink = sink;
    this.#sender = sender;
    this.#memory = memory;
  }

  get isInLongLine(): boolean {
    return this.#skipping || this.#heldLength > SHORT_LINE_BYTES;
  }

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at += MAX_PACKET_BYTES)
      this.#pushPacket(bytes.subarray(at, at + MAX_PACKET_BYTES));
  }

  end(isClean: boolean): void {
    const line = this.#held.subarray(0, this.#heldLength);
    if (line.length > 0 && isClean) this.#deliver(line);
    else if (trimBlanks(line.toString("latin1")) !== "") this.#sink.reject("truncated", line, this.#sender);
    this.#forget();
    this.#skipping = false;
  }

  giveUpLine(): void {
    this.#skip("memory_limit", NOTHING);
  }

  #pushPacket(bytes: Buffer): void {
    const wholeEnd = bytes.lastIndexOf(NEWLINE) + 1;
    let start = 0;
    if (wholeEnd > 0 && (this.#heldLength > 0 || this.#skipping)) {
      start = bytes.indexOf(NEWLINE) + 1;
      this.#hold(bytes.subarray(0, start - 1));
      this.end(true);
    }
    if (start < wholeEnd) this.#deliver(bytes.subarray(start, wholeEnd));
    if (wholeEnd < bytes.length) this.#hold(bytes.subarray(wholeEnd));
  }

  #hold(part: Buffer): void {
    if (this.#skipping) return;
    const length = this.#heldLength + part.length;
    if (length > this.#sink.maxLineLength) this.#skip("line_too_long", part);
    else if (length > this.#held.length && !this.#grow(length)) this.#skip("memory_limit", part);
    else this.#heldLength += part.copy(this.#held, this.#heldLength);
  }

  #grow(length: number): boolean {
    const size = Math.min(Math.max(length, this.#held.length * 2), MAX_PACKET_BYTES);
    if (size > SHORT_LINE_BYTES && !this.#memory.holdLine(this, size)) return false;
    // A slice of Node's pool would keep the whole pool alive.
    const larger = Buffer.allocUnsafeSlow(size);
    this.#held.copy(larger, 0, 0, this.#heldLength);
    this.#replaceBuffer(larger);
    return true;
  }

  #skip(reason: Reason, part: Buffer): void {
    const start = [this.#held.subarray(0, this.#heldLength), part];
    const shown = Math.min(this.#heldLength + part.length, SHORT_LINE_BYTES);
    this.#sink.reject(reason, Buffer.concat(start, shown), this.#sender);
    this.#forget();
    this.#skipping = true;
  }

  #forget(): void {
    this.#heldLength = 0;
    if (this.#held.length <= SHORT_LINE_BYTES) return;
    this.#memory.releaseLine(this);
    this.#replaceBuffer(NOTHING);
  }

  #replaceBuffer(next: Buffer<ArrayBuffer>): void {
    if (this.#held.length >= LARGE_BYTES) detach(this.#held);
    this.#held = next;
  }

  #deliver(lines: Buffer): void {
    this.#sink.input.set(lines);
    this.#sink.take(0, lines.length, this.#sender, false);
  }
}

/**
 * A Unix stream, which carries either plain lines or Datadog's frames: a 32-bit little-endian length, then that many
 * bytes of lines. A frame's end is a line's end, so frames of any size pass through without being held.
 */
export class UnixFramer implements Framer {
  readonly #lines: LineFramer;
  #header = NOTHING;
  #isFramed: boolean | undefined = undefined;
  #leftInFrame = 0;

  constructor(sink: LineSink, sender: Sender, memory?: ConnectionMemory) {
    this.#lines = new LineFramer(sink, sender, memory);
  }

  get isInLongLine(): boolean {
    return this.#lines.isInLongLine;
  }

  push(read: Buffer): void {
    let bytes = this.#header.length === 0 ? read : Buffer.concat([this.#header, read]);
    this.#isFramed ??= startsWithFrame(bytes);
    if (this.#isFramed === false) {
      this.#header = NOTHING;
      this.#lines.push(bytes);
      return;
    }
    while (bytes.length >= (this.#leftInFrame > 0 ? 1 : HEADER_BYTES)) {
      if (this.#leftInFrame === 0) {
        this.#leftInFrame = bytes.readUInt32LE(0);
        bytes = bytes.subarray(HEADER_BYTES);
      }
      const content = bytes.subarray(0, this.#leftInFrame);
      this.#lines.push(content);
      this.#leftInFrame -= content.length;
      if (this.#leftInFrame === 0) this.#lines.end(true);
      bytes = bytes.subarray(content.length);
    }
    this.#header = bytes.length === 0 ? NOTHING : Buffer.from(bytes);
  }

  end(isClean: boolean): void {
    if (this.#isFramed === undefined) this.#lines.push(this.#header);
    this.#header = NOTHING;
    this.#lines.end(isClean && !this.#isFramed);
  }
}

/** A length under 2 MiB has a control character and a zero for its upper bytes, which no line starts with. */
function startsWithFrame(bytes: Buffer): boolean | undefined {
  return bytes.length < HEADER_BYTES ? undefined : bytes[2] < 0x20 && bytes[3] === 0;
}
