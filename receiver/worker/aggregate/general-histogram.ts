import { finestIndex, MAX_SCALE, shiftToFit } from "./bucket-index.ts";
import type { ChunkWriter } from "./chunk.ts";
import type { OpenState } from "./open-states.ts";

/** The objects and their two maps, when those are nearly empty. */
const EMPTY_BYTES = 768;
const BUCKET_BYTES = 48;
const FEWEST_BUCKETS = 8;

/** One side's weights, by index. */
class SparseBuckets {
  /** 20 minus the scale. */
  shift = 0;
  lowest = Number.POSITIVE_INFINITY;
  highest = Number.NEGATIVE_INFINITY;
  weights = new Map<number, number>();
  #maxSize: number;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  get offset(): number {
    return this.weights.size === 0 ? 0 : this.lowest;
  }

  get length(): number {
    return this.weights.size === 0 ? 0 : this.highest - this.lowest + 1;
  }

  /** `index` is at the scale 20 minus `shift`. */
  add(index: number, shift: number, weight: number): void {
    this.coarsenTo(shift);
    const own = index >> (this.shift - shift);
    this.weights.set(own, (this.weights.get(own) ?? 0) + weight);
    this.lowest = Math.min(this.lowest, own);
    this.highest = Math.max(this.highest, own);
    this.coarsenTo(this.shift + shiftToFit(this.lowest, this.highest, this.#maxSize));
  }

  limitTo(maxSize: number): void {
    this.#maxSize = Math.min(this.#maxSize, maxSize);
    if (this.weights.size > 0) this.coarsenTo(this.shift + shiftToFit(this.lowest, this.highest, this.#maxSize));
  }

  coarsenTo(shift: number): void {
    const by = shift - this.shift;
    if (by <= 0) return;
    this.shift = shift;
    if (this.weights.size === 0) return;
    const merged = new Map<number, number>();
    for (const [index, weight] of this.weights) merged.set(index >> by, (merged.get(index >> by) ?? 0) + weight);
    this.weights = merged;
    this.lowest >>= by;
    this.highest >>= by;
  }
}

/** An exponential histogram in its general form, for any value and any weight. It is slower than a block. */
export class GeneralHistogram implements OpenState {
  readonly reservedBytes = 0;
  readonly positive: SparseBuckets;
  readonly #negative: SparseBuckets;
  #zero = 0;

  constructor(maxSize: number) {
    this.positive = new SparseBuckets(maxSize);
    this.#negative = new SparseBuckets(maxSize);
  }

  get bytes(): number {
    return EMPTY_BYTES + (this.positive.weights.size + this.#negative.weights.size) * BUCKET_BYTES;
  }

  shrinkTo(bytes: number): void {
    const maxSize = Math.max(Math.floor((bytes - EMPTY_BYTES) / BUCKET_BYTES / 2), FEWEST_BUCKETS);
    this.positive.limitTo(maxSize);
    this.#negative.limitTo(maxSize);
  }

  add(value: number, weight: number): void {
    if (value === 0) this.#zero += weight;
    else (value > 0 ? this.positive : this.#negative).add(finestIndex(Math.abs(value)), 0, weight);
  }

  /** Writes scale, zero count and both sides. */
  write(out: ChunkWriter): void {
    const sides = [this.positive, this.#negative];
    const shift = Math.max(...sides.map((side) => side.shift));
    out.number(sides.every((side) => side.length === 0) ? 0 : MAX_SCALE - shift);
    out.bucket(this.#zero);
    for (const side of sides) {
      side.coarsenTo(shift);
      out.number(side.offset).number(side.length);
      for (let i = 0; i < side.length; i++) out.bucket(side.weights.get(side.lowest + i) ?? 0);
    }
  }
}
