import { release } from "../bytes.ts";

const BLOCK_BYTES = 2 ** 20;
const MAX_BLOCKS = 8;
/** malloc gives anything over 32 MiB straight back to the system. Only the blocks that are used take memory. */
const ADDRESS_SPACE_BYTES = 40 * BLOCK_BYTES;

interface Block {
  readonly start: number;
  end: number;
}

/** A queue of records of up to a block's size. It takes memory only while it holds some. */
export class Backlog {
  #bytes = Buffer.alloc(0);
  readonly #blocks: Block[] = [];
  #readAt = 0;

  get isEmpty(): boolean {
    return this.#blocks.length === 0;
  }

  /** One more read's records still fit after this, so what has been read always has a place. */
  get isFull(): boolean {
    return this.#blocks.length >= MAX_BLOCKS;
  }

  /** Adds a record of `size` bytes, which `write` puts at the offset that it is given. */
  push(size: number, write: (bytes: Buffer, at: number) => void): void {
    if (this.isEmpty) this.#bytes = Buffer.from(new ArrayBuffer(ADDRESS_SPACE_BYTES));
    let last = this.#blocks.at(-1);
    if (last === undefined || last.end + size > last.start + BLOCK_BYTES) {
      const start = this.#lowestFree();
      last = { start, end: start };
      this.#blocks.push(last);
    }
    write(this.#bytes, last.end);
    last.end += size;
  }

  /** Removes the oldest record. `read` returns its size. */
  shift(read: (bytes: Buffer, at: number) => number): void {
    this.#readAt += read(this.#bytes, this.#readAt);
    if (this.#readAt < this.#blocks[0].end) return;
    this.#blocks.shift();
    this.#readAt = this.#blocks.at(0)?.start ?? 0;
    if (this.isEmpty) release(this.#bytes);
  }

  #lowestFree(): number {
    let start = 0;
    while (this.#blocks.some((block) => block.start === start)) start += BLOCK_BYTES;
    return start;
  }
}
