/** The memory of a writer that encodes one message after another into the same buffer. */
export class GrowingBuffer {
  protected buffer: Buffer;
  /** A view of `buffer`. */
  protected data: DataView;
  protected written = 0;

  constructor(initialBytes = 4096) {
    this.buffer = Buffer.allocUnsafeSlow(initialBytes);
    this.data = new DataView(this.buffer.buffer);
  }

  get length(): number {
    return this.written;
  }

  /** Forgets all that was written after `length`, and keeps the memory. */
  reset(length = 0): void {
    this.written = length;
  }

  /** What was written. It shares the writer's memory: copy or compress it before the next write. */
  view(): Buffer {
    return this.buffer.subarray(0, this.written);
  }

  /** Makes room for this many more bytes. It may replace `buffer` and `data`. */
  protected reserve(room: number): void {
    if (this.written + room > this.buffer.length) this.#grow(room);
  }

  #grow(room: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(this.buffer.length * 2, this.written + room));
    this.buffer.copy(larger, 0, 0, this.written);
    this.buffer = larger;
    this.data = new DataView(larger.buffer);
  }
}
