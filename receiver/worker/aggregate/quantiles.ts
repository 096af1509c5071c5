import { finestIndex, MAX_SCALE } from "./bucket-index.ts";
import type { OpenState } from "./open-states.ts";

/** With 64 buckets an octave, a bucket's middle is within 0.55% of every value in it. */
const FINEST_SCALE = 6;
/** Here a bucket spans a factor of 16. Beyond it the values nearest zero lose their precision first. */
const COARSEST_SCALE = -2;
/** In octaves. It makes the index of the smallest double positive, so that a key can carry the value's sign. */
const KEY_BIAS = 1100;
/** Enough for 38 powers of ten at the finest scale. */
const MAX_SKETCH_BUCKETS = 8192;
/** An array's spare room is included, and so is a `Map`'s. */
const SAMPLE_BYTES = 12;
const BUCKET_BYTES = 48;
/** Room for 85 samples, or for a sketch of 21 buckets. */
export const RESERVED_SAMPLE_BYTES = 1024;

/** Weights in logarithmic buckets, under keys that sort as their values do. */
class Sketch {
  weights = new Map<number, number>();
  #scale = FINEST_SCALE;
  #maxBuckets = MAX_SKETCH_BUCKETS;

  add(value: number, weight: number): void {
    const index = value === 0 ? 0 : (finestIndex(Math.abs(value)) >> (MAX_SCALE - this.#scale)) + this.#bias;
    addWeight(this.weights, Math.sign(value) * index, weight);
    if (this.weights.size > this.#maxBuckets) this.limitTo(this.#maxBuckets);
  }

  middleOf(key: number): number {
    return key === 0 ? 0 : Math.sign(key) * 2 ** ((Math.abs(key) - this.#bias + 0.5) / 2 ** this.#scale);
  }

  /** Short of memory, every bucket is widened. Otherwise the large values keep their precision. */
  limitTo(buckets: number): void {
    this.#maxBuckets = Math.min(buckets, MAX_SKETCH_BUCKETS);
    while (this.weights.size > this.#maxBuckets) {
      if (this.#maxBuckets < MAX_SKETCH_BUCKETS && this.#scale > COARSEST_SCALE) this.#halveScale();
      else this.#foldNearestZero();
    }
  }

  get #bias(): number {
    return KEY_BIAS * 2 ** this.#scale;
  }

  #halveScale(): void {
    const merged = new Map<number, number>();
    for (const [key, weight] of this.weights) addWeight(merged, Math.sign(key) * (Math.abs(key) >> 1), weight);
    this.weights = merged;
    this.#scale--;
  }

  /** A quarter goes at once, so that the sort is paid for once in many samples. */
  #foldNearestZero(): void {
    const { weights } = this;
    let folded = 0;
    for (const small of [...weights.keys()].sort((a, b) => Math.abs(a) - Math.abs(b)).slice(0, weights.size >> 2)) {
      folded += weights.get(small) ?? 0;
      weights.delete(small);
    }
    weights.set(0, folded);
  }
}

function addWeight(weights: Map<number, number>, key: number, weight: number): void {
  weights.set(key, (weights.get(key) ?? 0) + weight);
}

/** One interval's samples of a summary: all of them up to a limit, and then a sketch with logarithmic buckets. */
export class Quantiles implements OpenState {
  readonly reservedBytes = RESERVED_SAMPLE_BYTES;
  bytes = RESERVED_SAMPLE_BYTES;
  #values: number[] = [];
  /** Only once two samples differ in weight. */
  #weights: number[] | undefined = undefined;
  #sketch: Sketch | undefined = undefined;
  readonly #firstWeight: number;
  readonly #maxExact: number;

  constructor(firstWeight: number, maxExact: number) {
    this.#firstWeight = firstWeight;
    this.#maxExact = maxExact;
  }

  /** Returns true when this sample took the list beyond its limit, and turned it into a sketch. */
  add(value: number, weight: number): boolean {
    if (this.#sketch !== undefined) {
      this.#sketch.add(value, weight);
      if (this.#sketch.weights.size * BUCKET_BYTES > this.bytes) this.bytes *= 2;
      return false;
    }
    if (weight !== this.#firstWeight) this.#weights ??= this.#values.map(() => this.#firstWeight);
    this.#weights?.push(weight);
    const length = this.#values.push(value);
    if (length * SAMPLE_BYTES * (this.#weights === undefined ? 1 : 2) > this.bytes) this.bytes *= 2;
    if (length <= this.#maxExact) return false;
    this.shrinkTo(Number.POSITIVE_INFINITY);
    return true;
  }

  shrinkTo(bytes: number): void {
    const sketch = this.#sketch ?? new Sketch();
    sketch.limitTo(Math.floor(bytes / BUCKET_BYTES));
    for (const [i, kept] of this.#values.entries()) sketch.add(kept, this.#weights?.[i] ?? this.#firstWeight);
    this.#sketch = sketch;
    this.#values = [];
    this.#weights = undefined;
    this.bytes = RESERVED_SAMPLE_BYTES;
    while (this.bytes < sketch.weights.size * BUCKET_BYTES) this.bytes *= 2;
  }

  /** Each quantile q is the first sample whose running weight reaches q times the total, as in the Collector. */
  at(quantiles: readonly number[], min: number, max: number): number[] {
    const [values, running] = this.#sorted();
    const total = running[running.length - 1];
    return quantiles.map((quantile) => {
      if (quantile === 0 || quantile === 1) return quantile === 0 ? min : max;
      let low = 0;
      let high = running.length - 1;
      while (low < high) {
        const middle = (low + high) >> 1;
        if (running[middle] < quantile * total) low = middle + 1;
        else high = middle;
      }
      return Math.min(Math.max(values[low], min), max);
    });
  }

  #sorted(): [values: Float64Array, runningWeights: Float64Array] {
    const sketch = this.#sketch;
    const values = this.#values;
    const weights = this.#weights;
    let total = 0;
    const accumulate = (weight: number): number => {
      total += weight;
      return total;
    };
    if (sketch !== undefined) {
      const keys = Float64Array.from(sketch.weights.keys()).sort();
      return [keys.map((key) => sketch.middleOf(key)), keys.map((key) => accumulate(sketch.weights.get(key) ?? 0))];
    }
    if (weights === undefined) {
      const ordered = new Float64Array(values).sort();
      return [ordered, ordered.map(() => accumulate(this.#firstWeight))];
    }
    const order = Float64Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
    return [order.map((i) => values[i]), order.map((i) => accumulate(weights[i]))];
  }
}
