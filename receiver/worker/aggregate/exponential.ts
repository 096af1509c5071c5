import { BlockPool } from "./block-pool.ts";
import { finestIndex, MAX_SCALE, shiftToFit } from "./bucket-index.ts";
import type { ChunkWriter } from "./chunk.ts";
import {
  BASE,
  BLOCK,
  DOUBLES,
  FIRST,
  INTS,
  LISTED,
  NO_BLOCK,
  type Records,
  SECOND,
  SHIFT,
  SIZE,
  UNIT,
} from "./records.ts";
import { WeightedBuckets } from "./weighted-buckets.ts";

const MAX_STEPS = 0xffff;
/** As `BASE`: the block holds a list of samples, and no window yet. */
const LISTING = -0x70000000;
const NO_INDEX = LISTING;
/** The zero count and the one bucket of a single sample. */
const LONE_STEPS = Uint16Array.of(0, 1);

/**
 * The buckets of every exponential histogram. Each interval gets the finest scale at which its samples fit.
 *
 * Nearly all samples are positive and share their series' sample rate. They are counted in a block of 16-bit steps:
 * a window of `max_size` buckets, then one for zero. An interval's first samples would each move that window, so the
 * block only lists their indexes, in two halves each, until it is full or flushed. The other samples (negative
 * values, another rate, a full bucket) go to `WeightedBuckets`, which the flush merges with the block.
 *
 * A block is several times a series' other state, so a series gets one only when an interval brings it a third
 * sample, and gives it back after an interval that did not. Until then its record holds the indexes.
 */
export class ExponentialHistograms {
  readonly pool = new BlockPool(new Uint16Array(1024));
  readonly weighted: WeightedBuckets;
  readonly #records: Records;
  #scratch = new Int32Array(0);

  /** `onShrink` is told of a series that gets fewer buckets for want of memory. */
  constructor(records: Records, onShrink: (series: number) => void) {
    this.weighted = new WeightedBuckets(onShrink);
    this.#records = records;
  }

  create(series: number, maxSize: number): void {
    const { ints } = this.#records;
    ints[series * INTS + SIZE] = maxSize;
    this.#dropBlock(series * INTS);
    if (this.#scratch.length < maxSize) this.#scratch = new Int32Array(maxSize);
  }

  add(series: number, value: number, weight: number): void {
    const { ints, doubles } = this.#records;
    const at = series * INTS;
    const isStep = weight === doubles[series * DOUBLES + UNIT];
    if (ints[at + BLOCK] === NO_BLOCK) {
      if (isStep && value > 0 && this.#keepInRecord(at, value)) return;
      this.#takeBlock(at);
    }
    const { counts } = this.pool;
    if (value < 0 || !isStep) {
      this.weighted.add(series, ints[at + SIZE], value, weight);
      return;
    }
    let position = ints[at + SIZE];
    if (value > 0) {
      const index = finestIndex(value);
      if (ints[at + BASE] === LISTING && this.#list(at, index)) return;
      position = ((index >> ints[at + SHIFT]) - ints[at + BASE]) | 0;
      if (position < 0 || position >= ints[at + SIZE]) position = this.#moveWindow(series, index);
    }
    const bucket = ints[at + BLOCK] + position;
    if (++counts[bucket] === MAX_STEPS) {
      counts[bucket] = 1;
      this.weighted.add(series, ints[at + SIZE], value, weight * (MAX_STEPS - 1));
    }
  }

  /** Writes scale, zero count and both sides, and empties the histogram. */
  flush(series: number, out: ChunkWriter): void {
    const { ints, doubles } = this.#records;
    const at = series * INTS;
    const unit = doubles[series * DOUBLES + UNIT];
    if (ints[at + BLOCK] === NO_BLOCK && ints[at + SECOND] === NO_INDEX) {
      out
        .number(MAX_SCALE)
        .number(ints[at + FIRST])
        .number(1)
        .number(0)
        .number(0);
      out.steps(LONE_STEPS, 0, LONE_STEPS.length, unit);
      ints[at + FIRST] = NO_INDEX;
      return;
    }
    if (ints[at + BLOCK] === NO_BLOCK) this.#takeBlock(at);
    const hasWeighted = this.weighted.has(series);
    const hadFew = !hasWeighted && ints[at + BASE] === LISTING && ints[at + LISTED] <= 2;
    if (hasWeighted) this.#flushWithWeighted(series, unit, out);
    else this.#flushSteps(at, unit, out);
    ints[at + BASE] = LISTING;
    ints[at + LISTED] = 0;
    if (!hadFew) return;
    this.pool.giveBack(ints[at + BLOCK], ints[at + SIZE] + 1);
    this.#dropBlock(at);
  }

  #flushSteps(at: number, unit: number, out: ChunkWriter): void {
    const { ints } = this.#records;
    const { counts } = this.pool;
    const block = ints[at + BLOCK];
    const zero = block + ints[at + SIZE];
    if (ints[at + BASE] === LISTING) this.#openWindow(at);
    const first = firstFilled(counts, block, zero);
    const end = endOfFilled(counts, first, zero);
    out.number(first === end ? 0 : MAX_SCALE - ints[at + SHIFT]);
    out
      .number(ints[at + BASE] + first - block)
      .number(end - first)
      .number(0)
      .number(0);
    out.steps(counts, zero, zero + 1, unit);
    out.steps(counts, first, end, unit);
    counts.fill(0, first, zero + 1);
  }

  #flushWithWeighted(series: number, unit: number, out: ChunkWriter): void {
    const { ints } = this.#records;
    const { counts } = this.pool;
    const at = series * INTS;
    const block = ints[at + BLOCK];
    const size = ints[at + SIZE];
    const list = this.weighted.beginFlush(size);
    if (ints[at + BASE] === LISTING) {
      for (let i = 0; i < ints[at + LISTED]; i++) list.push(listedAt(counts, block + 2 * i), 0, unit);
    } else {
      for (let i = 0; i < size; i++) {
        if (counts[block + i] > 0) list.push(ints[at + BASE] + i, ints[at + SHIFT], counts[block + i] * unit);
      }
    }
    this.weighted.flush(series, size, counts[block + size] * unit, out);
    counts.fill(0, block, block + size + 1);
  }

  /** Returns false if the record has no room for the sample. */
  #keepInRecord(at: number, value: number): boolean {
    const { ints } = this.#records;
    // Both must fit into a block's list, where each takes the room of two buckets.
    const place = ints[at + FIRST] === NO_INDEX || ints[at + SIZE] < 4 ? FIRST : SECOND;
    if (ints[at + place] !== NO_INDEX) return false;
    ints[at + place] = finestIndex(value);
    return true;
  }

  /** The samples in the record go into the block's list. */
  #takeBlock(at: number): void {
    const { ints } = this.#records;
    const first = ints[at + FIRST];
    const second = ints[at + SECOND];
    ints[at + BLOCK] = this.pool.take(ints[at + SIZE] + 1);
    ints[at + BASE] = LISTING;
    ints[at + LISTED] = 0;
    if (first !== NO_INDEX) this.#list(at, first);
    if (second !== NO_INDEX) this.#list(at, second);
  }

  #dropBlock(at: number): void {
    const { ints } = this.#records;
    ints[at + BLOCK] = NO_BLOCK;
    ints[at + FIRST] = NO_INDEX;
    ints[at + SECOND] = NO_INDEX;
  }

  /** Returns false if the list was full, and has become a window. */
  #list(at: number, index: number): boolean {
    const { ints } = this.#records;
    const { counts } = this.pool;
    const listed = ints[at + LISTED];
    if (listed === ints[at + SIZE] >> 1) {
      this.#openWindow(at);
      return false;
    }
    counts[ints[at + BLOCK] + 2 * listed] = index;
    counts[ints[at + BLOCK] + 2 * listed + 1] = index >> 16;
    ints[at + LISTED] = listed + 1;
    return true;
  }

  /** Counts the listed samples into a window that fits them. */
  #openWindow(at: number): void {
    const { ints } = this.#records;
    const { counts } = this.pool;
    const indexes = this.#scratch;
    const block = ints[at + BLOCK];
    const listed = ints[at + LISTED];
    let lowest = listed === 0 ? 0 : 0x7fffffff;
    let highest = -lowest;
    for (let i = 0; i < listed; i++) {
      indexes[i] = listedAt(counts, block + 2 * i);
      counts[block + 2 * i] = 0;
      counts[block + 2 * i + 1] = 0;
      lowest = Math.min(lowest, indexes[i]);
      highest = Math.max(highest, indexes[i]);
    }
    ints[at + SHIFT] = 0;
    const shift = this.#placeWindow(at, lowest, highest);
    for (let i = 0; i < listed; i++) counts[block + (indexes[i] >> shift) - ints[at + BASE]]++;
  }

  /** Lowers the scale until the indexes fit, and centres the window on them. Returns by how much it was lowered. */
  #placeWindow(at: number, lowest: number, highest: number): number {
    const { ints } = this.#records;
    const by = shiftToFit(lowest, highest, ints[at + SIZE]);
    const spare = ints[at + SIZE] - 1 - ((highest >> by) - (lowest >> by));
    ints[at + BASE] = (lowest >> by) - (spare >> 1);
    ints[at + SHIFT] += by;
    return by;
  }

  /** Makes room for an index outside the window, and says where in the window it then lies. */
  #moveWindow(series: number, finest: number): number {
    const { ints, doubles } = this.#records;
    const { counts } = this.pool;
    const old = this.#scratch;
    const at = series * INTS;
    const block = ints[at + BLOCK];
    const first = firstFilled(counts, block, block + ints[at + SIZE]);
    const length = endOfFilled(counts, first, block + ints[at + SIZE]) - first;
    const lowest = ints[at + BASE] + first - block;
    const index = finest >> ints[at + SHIFT];
    for (let i = 0; i < length; i++) {
      old[i] = counts[first + i];
      counts[first + i] = 0;
    }
    const by = this.#placeWindow(at, Math.min(index, lowest), Math.max(index, lowest + length - 1));
    const origin = block - ints[at + BASE];
    for (let i = 0; i < length; i++) {
      const merged = (lowest + i) >> by;
      if (counts[origin + merged] + old[i] < MAX_STEPS) counts[origin + merged] += old[i];
      else
        this.weighted.addBucket(
          series,
          ints[at + SIZE],
          merged,
          ints[at + SHIFT],
          old[i] * doubles[series * DOUBLES + UNIT],
        );
    }
    return (index >> by) - ints[at + BASE];
  }
}

function listedAt(counts: Uint16Array, at: number): number {
  return counts[at] | (counts[at + 1] << 16);
}

function firstFilled(counts: Uint16Array, start: number, end: number): number {
  let at = start;
  while (at < end && counts[at] === 0) at++;
  return at;
}

function endOfFilled(counts: Uint16Array, start: number, end: number): number {
  let at = end;
  while (at > start && counts[at - 1] === 0) at--;
  return at;
}
