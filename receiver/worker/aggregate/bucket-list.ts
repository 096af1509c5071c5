import { MAX_SCALE, shiftToFit } from "./bucket-index.ts";
import type { ChunkWriter } from "./chunk.ts";

/** Collects weights from buckets of any scale, to put them into one window. It is reused, and allocates only to grow. */
export class BucketList {
  length = 0;
  /** The coarsest scale among the buckets, as 20 minus the scale. */
  shift = 0;
  /** The extremes of their indexes at scale 20. */
  lowest = 0;
  highest = 0;
  #indexes = new Int32Array(0);
  #weights = new Float64Array(0);
  #window = new Float64Array(0);

  /** Starts a list for a histogram of `maxSize` buckets, which may take up to twice as many. */
  reset(maxSize: number): this {
    if (this.#window.length < maxSize) {
      this.#indexes = new Int32Array(2 * maxSize + 1);
      this.#weights = new Float64Array(2 * maxSize + 1);
      this.#window = new Float64Array(maxSize);
    }
    this.length = 0;
    this.shift = 0;
    return this;
  }

  /** `index` is at the scale 20 minus `shift`. */
  push(index: number, shift: number, weight: number): void {
    const finest = index << shift;
    if (this.length === 0 || finest < this.lowest) this.lowest = finest;
    if (this.length === 0 || finest > this.highest) this.highest = finest;
    if (shift > this.shift) this.shift = shift;
    this.#indexes[this.length] = finest;
    this.#weights[this.length++] = weight;
  }

  /** The least shift at which the buckets fit a window of this size. */
  shiftFor(size: number): number {
    return this.length === 0 ? 0 : this.shift + shiftToFit(this.lowest >> this.shift, this.highest >> this.shift, size);
  }

  /** Adds the weights to a window in which the bucket with index 0 would lie at `origin`. */
  addTo(window: Float64Array, origin: number, shift: number): void {
    for (let i = 0; i < this.length; i++) window[origin + (this.#indexes[i] >> shift)] += this.#weights[i];
  }

  /** Writes scale, zero count and both sides of a histogram. */
  static write(out: ChunkWriter, positive: BucketList, negative: BucketList, zero: number, size: number): void {
    const shift = Math.max(positive.shiftFor(size), negative.shiftFor(size));
    out.number(positive.length + negative.length === 0 ? 0 : MAX_SCALE - shift);
    out.bucket(zero);
    positive.#writeSide(out, shift);
    negative.#writeSide(out, shift);
  }

  #writeSide(out: ChunkWriter, shift: number): void {
    const offset = this.length === 0 ? 0 : this.lowest >> shift;
    const length = this.length === 0 ? 0 : (this.highest >> shift) - offset + 1;
    out.number(offset).number(length);
    this.addTo(this.#window, -offset, shift);
    out.weights(this.#window, length);
    this.#window.fill(0, 0, length);
  }
}
