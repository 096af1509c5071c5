import { release } from "../release.ts";

const BLOCK_BYTES = 2 ** 20;
const MAX_BLOCKS = 8;
/** A busy reader falls behind a little at every flush, and fresh pages would cost it more than the copying does. */
const KEPT_BLOCKS = 3;
/** malloc gives anything over 32 MiB straight back to the system. Only the blocks that are used take memory. */
const ADDRESS_SPACE_BYTES = 40 * BLOCK_BYTES;

interface Block {
  readonly start: number;
  end: number;
}

/** A queue of records of up to a block's size. Once empty, it gives back all but a little memory. */
export class Backlog {
  #memory: DataView<ArrayBuffer> | undefined;
  #isLarge = false;
  readonly #blocks: Block[] = [];
  #readAt = 0;

  get isEmpty(): boolean {
    return this.#blocks.length === 0;
  }

  /** One more read's records still fit after this, so what has been read always has a place. */
  get isFull(): boolean {
    return this.#blocks.length >= MAX_BLOCKS;
  }

  /** Where the records lie. It changes only while there are none. */
  get memory(): DataView<ArrayBuffer> {
    this.#memory ??= new DataView(new ArrayBuffer(ADDRESS_SPACE_BYTES));
    return this.#memory;
  }

  /** Where the oldest record starts. */
  get oldest(): number {
    return this.#readAt;
  }

  /** Adds a record of `size` bytes, and says where to write it. */
  push(size: number): number {
    let last = this.#blocks.at(-1);
    if (last === undefined || last.end + size > last.start + BLOCK_BYTES) {
      const start = this.#lowestFree();
      last = { start, end: start };
      this.#isLarge ||= this.#blocks.length >= KEPT_BLOCKS;
      this.#blocks.push(last);
    }
    last.end += size;
    return last.end - size;
  }

  /** Removes the oldest record, which has this size. */
  shift(size: number): void {
    this.#readAt += size;
    if (this.#readAt < this.#blocks[0].end) return;
    this.#blocks.shift();
    this.#readAt = this.#blocks.at(0)?.start ?? 0;
    if (!this.isEmpty || !this.#isLarge) return;
    release(this.memory);
    this.#memory = undefined;
    this.#isLarge = false;
  }

  #lowestFree(): number {
    let start = 0;
    while (this.#blocks.some((block) => block.start === start)) start += BLOCK_BYTES;
    return start;
  }
}
