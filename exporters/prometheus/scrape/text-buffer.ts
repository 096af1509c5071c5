import { sampleValue } from "../numbers.ts";

const ZERO = 0x30;
const MAX_UTF8_BYTES_PER_UNIT = 3;

/**
 * A scrape's text, as bytes in one reusable buffer. Nearly all of it is bucket lines that start alike: copying those
 * bytes makes no garbage, where strings would have to be joined, measured and encoded.
 */
export class TextBuffer {
  length = 0;
  #bytes = Buffer.allocUnsafeSlow(4096);

  /** What was written, in memory that the next write reuses. */
  take(): Buffer {
    const written = this.#bytes.subarray(0, this.length);
    this.length = 0;
    return written;
  }

  text(text: string): void {
    this.#reserve(text.length * MAX_UTF8_BYTES_PER_UNIT);
    this.length += this.#bytes.write(text, this.length);
  }

  /** For a few characters, where this beats the call into `Buffer.write`. */
  ascii(text: string): void {
    this.#reserve(text.length);
    const bytes = this.#bytes;
    const start = this.length;
    for (let i = 0; i < text.length; i++) bytes[start + i] = text.charCodeAt(i);
    this.length += text.length;
  }

  number(value: number): void {
    if (value >= 0 && value <= 9 && Number.isInteger(value)) {
      this.#reserve(1);
      this.#bytes[this.length++] = ZERO + value;
    } else {
      this.ascii(sampleValue(value));
    }
  }

  /** Writes again what lies between two earlier lengths. */
  repeat(start: number, end: number): void {
    this.#reserve(end - start);
    this.#bytes.copyWithin(this.length, start, end);
    this.length += end - start;
  }

  #reserve(room: number): void {
    if (this.length + room <= this.#bytes.length) return;
    this.#bytes = Buffer.concat([this.#bytes], 2 * (this.length + room));
  }
}
