/** The buckets of exponential histograms for samples of any sign and any weight, in blocks of doubles. */
import { MemoryClaim } from "../../../model/memory.ts";
import { BlockPool } from "./block-pool.ts";
import { finestIndex } from "./bucket-index.ts";
import { BucketList } from "./bucket-list.ts";
import type { ChunkWriter } from "./chunk.ts";
import { fit } from "./columns.ts";

/** A block's header: its number of buckets, 20 minus its scale, its first index, and the weight of the zeros. */
const SIZE = 0;
const SHIFT = 1;
const BASE = 2;
const ZEROS = 3;
/** How many pairs of index and weight it lists, or `WINDOW` once it holds buckets. */
const LISTED = 4;
const HEADER = 5;
const WINDOW = -1;
/** Short of memory, a block has this many buckets. It is taken with or without room, so that totals stay exact. */
const FEWEST_BUCKETS = 16;

const MAX_WAITING = 128;
/** A waiting sample's numbers. */
const SAMPLE_BLOCK = 0;
const SAMPLE_VALUE = 1;
const SAMPLE_WEIGHT = 2;
const SAMPLE = 3;

/**
 * A series has a block for each sign, from the first sample that needs it to the end of the interval. Like a block of
 * steps, it lists its first samples, since each of those would move its window.
 */
export class WeightedBuckets {
  readonly #pool = new BlockPool(new Float64Array(1024));
  /** By series, the positive and then the negative side: 1 plus the block, or 0. */
  #blocks = new Int32Array(0);
  readonly #positive = new BucketList();
  readonly #negative = new BucketList();
  readonly #memory = new MemoryClaim("exactness");
  /** The samples that have a block, and are yet to be counted in it. */
  readonly #samples = new Float64Array(MAX_WAITING * SAMPLE + 1);
  #waiting = 0;
  #hasLargeBlocks = false;
  readonly #onShrink: (series: number) => void;

  constructor(onShrink: (series: number) => void) {
    this.#onShrink = onShrink;
  }

  /** Call it before `flush`. */
  has(series: number): boolean {
    if (this.#waiting > 0) this.#addWaiting();
    return 2 * series < this.#blocks.length && (this.#blocks[2 * series] | this.#blocks[2 * series + 1]) !== 0;
  }

  add(series: number, maxSize: number, value: number, weight: number): void {
    const samples = this.#samples;
    const at = this.#waiting * SAMPLE;
    samples[at + SAMPLE_BLOCK] = this.#blockOf(value < 0 ? 2 * series + 1 : 2 * series, maxSize);
    samples[at + SAMPLE_VALUE] = value;
    samples[at + SAMPLE_WEIGHT] = weight;
    if (++this.#waiting === MAX_WAITING) this.#addWaiting();
  }

  /** Adds a whole bucket of positive values, whose index is at the scale 20 minus `shift`. */
  addBucket(series: number, maxSize: number, index: number, shift: number, weight: number): void {
    this.#addAt(this.#blockOf(2 * series, maxSize), index, shift, weight);
  }

  /** An empty list, for the positive buckets that `flush` is to add to the series' own. */
  beginFlush(maxSize: number): BucketList {
    return this.#positive.reset(maxSize);
  }

  /** Writes scale, zero count and both sides, and gives the blocks back. */
  flush(series: number, maxSize: number, zeros: number, out: ChunkWriter): void {
    const ownZeros = this.#take(2 * series, this.#positive);
    this.#take(2 * series + 1, this.#negative.reset(maxSize));
    BucketList.write(out, this.#positive, this.#negative, zeros + ownZeros, maxSize);
  }

  /** Call it as a flush begins, when the most blocks are in use. */
  tidy(): void {
    if (this.#pool.isSparse) this.#compact();
  }

  /** Widens every bucket for the sake of something else. Returns false if that is not due, or has been done. */
  makeRoom(): boolean {
    if (!this.#hasLargeBlocks || !this.#memory.isOverdrawn) return false;
    this.#hasLargeBlocks = false;
    for (const [side, own] of this.#blocks.entries()) {
      const { counts } = this.#pool;
      const block = own - 1;
      if (own === 0 || counts[block + SIZE] <= FEWEST_BUCKETS) continue;
      const size = counts[block + SIZE];
      this.#openWindow(block, this.#drain(block, this.#positive.reset(size)), FEWEST_BUCKETS);
      this.#onShrink(side >> 1);
    }
    this.#compact();
    return true;
  }

  /** Blocks lie all over memory. Reads that are made together overlap, and wait only once. */
  #addWaiting(): void {
    const { counts } = this.#pool;
    const samples = this.#samples;
    const end = this.#waiting * SAMPLE;
    let read = 0;
    for (let at = 0; at < end; at += SAMPLE) {
      const block = samples[at + SAMPLE_BLOCK] | 0;
      read += counts[block + SIZE] + counts[block + HEADER - 1 + 2 * (counts[block + LISTED] | 0)];
    }
    // Stored, so that the compiler cannot leave the reads out.
    samples[MAX_WAITING * SAMPLE] = read;
    for (let at = 0; at < end; at += SAMPLE) {
      const block = samples[at + SAMPLE_BLOCK] | 0;
      const value = samples[at + SAMPLE_VALUE];
      if (value === 0) counts[block + ZEROS] += samples[at + SAMPLE_WEIGHT];
      else this.#addAt(block, finestIndex(Math.abs(value)), 0, samples[at + SAMPLE_WEIGHT]);
    }
    this.#waiting = 0;
  }

  #blockOf(side: number, maxSize: number): number {
    if (side >= this.#blocks.length) this.#blocks = fit(this.#blocks, side + 2);
    return this.#blocks[side] === 0 ? this.#newBlock(side, maxSize) : this.#blocks[side] - 1;
  }

  #newBlock(side: number, maxSize: number): number {
    const pool = this.#pool;
    // Small blocks can overdraw the claim, and what is left of its last step is then no room for a large one.
    const bytes = (HEADER + maxSize) * Float64Array.BYTES_PER_ELEMENT;
    const fits = pool.hasFree(HEADER + maxSize) || (!this.#memory.isOverdrawn && this.#memory.hasRoomFor(bytes));
    const size = fits ? maxSize : Math.min(maxSize, FEWEST_BUCKETS);
    if (size < maxSize) this.#onShrink(side >> 1);
    this.#hasLargeBlocks ||= size > FEWEST_BUCKETS;
    const block = pool.take(HEADER + size);
    pool.counts[block + SIZE] = size;
    this.#blocks[side] = block + 1;
    this.#memory.set(pool.bytes);
    return block;
  }

  #addAt(block: number, index: number, shift: number, weight: number): void {
    const { counts } = this.#pool;
    const size = counts[block + SIZE] | 0;
    const listed = counts[block + LISTED] | 0;
    if (listed === WINDOW) {
      const by = (counts[block + SHIFT] | 0) - shift;
      const position = (index >> by) - (counts[block + BASE] | 0);
      if (by >= 0 && position >= 0 && position < size) {
        counts[block + HEADER + position] += weight;
        return;
      }
    } else if (shift === 0 && listed < size >> 1) {
      counts[block + HEADER + 2 * listed] = index;
      counts[block + HEADER + 2 * listed + 1] = weight;
      counts[block + LISTED] = listed + 1;
      return;
    }
    const list = this.#drain(block, this.#positive.reset(size));
    list.push(index, shift, weight);
    this.#openWindow(block, list, size);
  }

  /** Moves a block's weights to the list. */
  #drain(block: number, list: BucketList): BucketList {
    const { counts } = this.#pool;
    const start = block + HEADER;
    const listed = counts[block + LISTED] | 0;
    const end = start + (listed === WINDOW ? counts[block + SIZE] | 0 : 2 * listed);
    if (listed === WINDOW) {
      const [origin, shift] = [start - counts[block + BASE], counts[block + SHIFT] | 0];
      for (let at = start; at < end; at++) if (counts[at] > 0) list.push(at - origin, shift, counts[at]);
    } else for (let at = start; at < end; at += 2) list.push(counts[at] | 0, 0, counts[at + 1]);
    counts.fill(0, start, end);
    return list;
  }

  /** Centres a window on the list's buckets, and counts them into it. */
  #openWindow(block: number, list: BucketList, size: number): void {
    const { counts } = this.#pool;
    const shift = list.shiftFor(size);
    const spare = size - 1 - ((list.highest >> shift) - (list.lowest >> shift));
    const base = (list.lowest >> shift) - (spare >> 1);
    counts[block + SIZE] = size;
    counts[block + SHIFT] = shift;
    counts[block + BASE] = base;
    counts[block + LISTED] = WINDOW;
    list.addTo(counts, block + HEADER - base, shift);
  }

  /** Moves a side's weights to the list, gives its block back, and returns the weight of its zeros. */
  #take(side: number, list: BucketList): number {
    const block = this.#blocks[side] - 1;
    if (block === -1) return 0;
    const { counts } = this.#pool;
    const zeros = counts[block + ZEROS];
    this.#drain(block, list);
    this.#pool.giveBack(block, HEADER + (counts[block + SIZE] | 0));
    for (let i = 0; i < HEADER; i++) counts[block + i] = 0;
    this.#blocks[side] = 0;
    return zeros;
  }

  #compact(): void {
    this.#addWaiting();
    const old = this.#pool.counts;
    this.#pool.compact((move) => {
      for (const [side, own] of this.#blocks.entries()) {
        if (own !== 0) this.#blocks[side] = move(own - 1, HEADER + old[own - 1 + SIZE]) + 1;
      }
    });
    this.#memory.set(this.#pool.bytes);
  }
}
