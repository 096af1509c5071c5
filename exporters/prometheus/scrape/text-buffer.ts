import { GrowingBuffer } from "../../shared/growing-buffer.ts";
import { sampleValue } from "../numbers.ts";

const ZERO = 0x30;
const MAX_UTF8_BYTES_PER_UNIT = 3;

/**
 * A scrape's text, as bytes in one reusable buffer. Nearly all of it is bucket lines that start alike: copying those
 * bytes makes no garbage, where strings would have to be joined, measured and encoded.
 */
export class TextBuffer extends GrowingBuffer {
  /** What was written, in memory that the next write reuses. */
  take(): Buffer {
    const written = this.view();
    this.reset();
    return written;
  }

  text(text: string): void {
    this.reserve(text.length * MAX_UTF8_BYTES_PER_UNIT);
    this.written += this.buffer.write(text, this.written);
  }

  /** For a few characters, where this beats the call into `Buffer.write`. */
  ascii(text: string): void {
    this.reserve(text.length);
    const bytes = this.buffer;
    const start = this.written;
    for (let i = 0; i < text.length; i++) bytes[start + i] = text.charCodeAt(i);
    this.written += text.length;
  }

  number(value: number): void {
    if (value >= 0 && value <= 9 && Number.isInteger(value)) {
      this.reserve(1);
      this.buffer[this.written++] = ZERO + value;
    } else {
      this.ascii(sampleValue(value));
    }
  }

  /** Writes again what lies between two earlier lengths. */
  repeat(start: number, end: number): void {
    this.reserve(end - start);
    this.buffer.copyWithin(this.written, start, end);
    this.written += end - start;
  }
}
