import { shiftToFit } from "./bucket-index.ts";

/** One side of an exponential histogram in its general form: any weights, kept by index. */
export class SparseBuckets {
  /** 20 minus the scale. */
  shift = 0;
  lowest = Number.POSITIVE_INFINITY;
  highest = Number.NEGATIVE_INFINITY;
  weights = new Map<number, number>();
  readonly #maxSize: number;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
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
