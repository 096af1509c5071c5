import { BlockPool } from "./block-pool.ts";
import { finestIndex, MAX_SCALE, shiftToFit } from "./bucket-index.ts";
import type { ChunkWriter } from "./chunk.ts";
import { BASE, BLOCK, DOUBLES, INTS, type Records, SHIFT, SIZE, UNIT } from "./records.ts";
import { SparseBuckets } from "./sparse-buckets.ts";

const MAX_STEPS = 0xffff;
/** A base that no index lies near, so that an interval's first sample places the window. */
const UNPLACED = -0x70000000;

interface Spill {
  zero: number;
  readonly positive: SparseBuckets;
  readonly negative: SparseBuckets;
}

/**
 * The buckets of every exponential histogram.
 *
 * Nearly all samples are positive and share their series' sample rate. They are counted in a block of 16-bit steps:
 * a window of `max_size` buckets, then one for zero. The rest (negative values, another rate, a full bucket) spill
 * into a general form, which the flush merges with the block. Each interval starts at the finest scale.
 */
export class ExponentialHistograms {
  readonly pool = new BlockPool(new Uint16Array(1024));
  readonly #spills = new Map<number, Spill>();
  readonly #records: Records;
  #scratch = new Float64Array(0);

  constructor(records: Records) {
    this.#records = records;
  }

  create(series: number, maxSize: number): void {
    const { ints } = this.#records;
    ints[series * INTS + BLOCK] = this.pool.take(maxSize + 1);
    ints[series * INTS + SIZE] = maxSize;
    ints[series * INTS + BASE] = UNPLACED;
    if (this.#scratch.length < maxSize) this.#scratch = new Float64Array(maxSize);
  }

  add(series: number, value: number, weight: number): void {
    const { ints, doubles } = this.#records;
    const at = series * INTS;
    if (value < 0 || weight !== doubles[series * DOUBLES + UNIT]) {
      this.#spill(series, value, weight);
      return;
    }
    let position = ints[at + SIZE];
    if (value > 0) {
      const index = finestIndex(value);
      position = ((index >> ints[at + SHIFT]) - ints[at + BASE]) | 0;
      if (position < 0 || position >= ints[at + SIZE]) position = this.#moveWindow(at, index);
    }
    const { counts } = this.pool;
    const bucket = ints[at + BLOCK] + position;
    if (++counts[bucket] === MAX_STEPS) {
      counts[bucket] = 1;
      this.#spill(series, value, weight * (MAX_STEPS - 1));
    }
  }

  /** Writes scale, zero count and both sides, and empties the histogram. */
  flush(series: number, out: ChunkWriter): void {
    const { ints, doubles } = this.#records;
    const at = series * INTS;
    const block = ints[at + BLOCK];
    const size = ints[at + SIZE];
    const unit = doubles[series * DOUBLES + UNIT];
    const { counts } = this.pool;
    const first = this.#firstFilled(block, size);
    const length = first === size ? 0 : this.#lastFilled(block, size) - first + 1;
    const spill = this.#spills.get(series);
    if (spill === undefined) {
      out.number(length === 0 ? 0 : MAX_SCALE - ints[at + SHIFT]);
      out.bucket(counts[block + size] * unit);
      out.number(length === 0 ? 0 : ints[at + BASE] + first).number(length);
      for (let i = 0; i < length; i++) out.bucket(counts[block + first + i] * unit);
      out.number(0).number(0);
    } else {
      spill.zero += counts[block + size] * unit;
      for (let i = first; i < first + length; i++) {
        if (counts[block + i] > 0) spill.positive.add(ints[at + BASE] + i, ints[at + SHIFT], counts[block + i] * unit);
      }
      writeSpill(spill, out);
      this.#spills.delete(series);
    }
    counts.fill(0, block + first, block + size + 1);
    ints[at + BASE] = UNPLACED;
    ints[at + SHIFT] = 0;
  }

  /** Lowers the scale as far as a new index needs, centres the window on the filled buckets, and says where it goes. */
  #moveWindow(at: number, finest: number): number {
    const { ints } = this.#records;
    const { counts } = this.pool;
    const scratch = this.#scratch;
    const block = ints[at + BLOCK];
    const size = ints[at + SIZE];
    const base = ints[at + BASE];
    const index = finest >> ints[at + SHIFT];
    const first = base === UNPLACED ? size : this.#firstFilled(block, size);
    const last = base === UNPLACED ? -1 : this.#lastFilled(block, size);
    const lowest = base === UNPLACED ? index : Math.min(index, base + first);
    const highest = base === UNPLACED ? index : Math.max(index, base + last);
    const by = shiftToFit(lowest, highest, size);
    const newBase = (lowest >> by) - ((size - 1 - ((highest >> by) - (lowest >> by))) >> 1);

    for (let i = first; i <= last; i++) {
      scratch[((base + i) >> by) - newBase] += counts[block + i];
      counts[block + i] = 0;
    }
    ints[at + BASE] = newBase;
    ints[at + SHIFT] += by;
    if (base !== UNPLACED) this.#refill(at, ((base + first) >> by) - newBase, ((base + last) >> by) - newBase);
    return (index >> by) - newBase;
  }

  /** Moves merged counts from the scratch row back into the block. What no longer fits 16 bits spills. */
  #refill(at: number, first: number, last: number): void {
    const { ints, doubles } = this.#records;
    const scratch = this.#scratch;
    const series = at / INTS;
    for (let i = first; i <= last; i++) {
      if (scratch[i] >= MAX_STEPS) {
        const weight = (scratch[i] - 1) * doubles[series * DOUBLES + UNIT];
        this.#spillOf(series).positive.add(ints[at + BASE] + i, ints[at + SHIFT], weight);
        scratch[i] = 1;
      }
      this.pool.counts[ints[at + BLOCK] + i] = scratch[i];
      scratch[i] = 0;
    }
  }

  #firstFilled(block: number, size: number): number {
    const { counts } = this.pool;
    let i = 0;
    while (i < size && counts[block + i] === 0) i++;
    return i;
  }

  #lastFilled(block: number, size: number): number {
    const { counts } = this.pool;
    let i = size - 1;
    while (i >= 0 && counts[block + i] === 0) i--;
    return i;
  }

  #spill(series: number, value: number, weight: number): void {
    const spill = this.#spillOf(series);
    if (value === 0) spill.zero += weight;
    else (value > 0 ? spill.positive : spill.negative).add(finestIndex(Math.abs(value)), 0, weight);
  }

  #spillOf(series: number): Spill {
    let spill = this.#spills.get(series);
    if (spill === undefined) {
      const size = this.#records.ints[series * INTS + SIZE];
      spill = { zero: 0, positive: new SparseBuckets(size), negative: new SparseBuckets(size) };
      this.#spills.set(series, spill);
    }
    return spill;
  }
}

function writeSpill({ zero, positive, negative }: Spill, out: ChunkWriter): void {
  const shift = Math.max(positive.shift, negative.shift);
  out.number(positive.weights.size + negative.weights.size === 0 ? 0 : MAX_SCALE - shift);
  out.bucket(zero);
  for (const side of [positive, negative]) {
    side.coarsenTo(shift);
    const length = side.weights.size === 0 ? 0 : side.highest - side.lowest + 1;
    out.number(length === 0 ? 0 : side.lowest).number(length);
    for (let i = 0; i < length; i++) out.bucket(side.weights.get(side.lowest + i) ?? 0);
  }
}
