import { release } from "../release.ts";
import { allocateLike, fit } from "./columns.ts";

/** Histogram buckets: blocks of a few sizes in one typed array. A block is all zeros when it is taken or given back. */
export class BlockPool<Counts extends Uint16Array<ArrayBuffer> | Float64Array<ArrayBuffer>> {
  counts: Counts;
  #used = 0;
  #inUse = 0;
  readonly #freeBySize = new Map<number, number[]>();

  constructor(counts: Counts) {
    this.counts = counts;
  }

  /** Whether `compact` would give back enough memory to be worth it. */
  get isSparse(): boolean {
    return this.#used > 2 ** 16 && this.#inUse * 4 < this.#used;
  }

  /** With the blocks that have been given back. */
  get bytes(): number {
    return this.#used * this.counts.BYTES_PER_ELEMENT;
  }

  hasFree(size: number): boolean {
    return (this.#freeBySize.get(size)?.length ?? 0) > 0;
  }

  take(size: number): number {
    this.#inUse += size;
    const reused = this.#freeBySize.get(size)?.pop();
    if (reused !== undefined) return reused;
    this.#used += size;
    if (this.#used > this.counts.length) this.counts = fit(this.counts, this.#used);
    return this.#used - size;
  }

  giveBack(block: number, size: number): void {
    this.#inUse -= size;
    const free = this.#freeBySize.get(size);
    if (free === undefined) this.#freeBySize.set(size, [block]);
    else free.push(block);
  }

  /** `moveAll` must pass every block in use to `move`, and keep the new offset that it returns. */
  compact(moveAll: (move: (block: number, size: number) => number) => void): void {
    const old = this.counts;
    this.counts = allocateLike(old, this.#inUse);
    this.#used = 0;
    this.#inUse = 0;
    this.#freeBySize.clear();
    moveAll((block, size) => {
      const moved = this.take(size);
      this.counts.set(old.subarray(block, block + size), moved);
      return moved;
    });
    release(old);
  }
}
