import { finestIndex, MAX_SCALE } from "./bucket-index.ts";

/** With 64 buckets an octave, a bucket's middle is within 0.55% of every value in it. */
const SKETCH_SCALE = 6;
const SKETCH_SHIFT = MAX_SCALE - SKETCH_SCALE;
/** Makes the index of the smallest double positive, so that a key can carry the value's sign. */
const KEY_BIAS = 1100 * 2 ** SKETCH_SCALE;
/** Enough for 38 powers of ten. Beyond it the values nearest zero lose their precision first. */
const MAX_SKETCH_BUCKETS = 8192;

/** Keys sort as their values do. */
function keyOf(value: number): number {
  return value === 0 ? 0 : Math.sign(value) * ((finestIndex(Math.abs(value)) >> SKETCH_SHIFT) + KEY_BIAS);
}

function middleOf(key: number): number {
  return key === 0 ? 0 : Math.sign(key) * 2 ** ((Math.abs(key) - KEY_BIAS + 0.5) / 2 ** SKETCH_SCALE);
}

/** One interval's samples of a summary: all of them up to a limit, and then a sketch with logarithmic buckets. */
export class Quantiles {
  #values: number[] = [];
  /** Only once two samples differ in weight. */
  #weights: number[] | undefined = undefined;
  #sketch: Map<number, number> | undefined = undefined;
  readonly #firstWeight: number;
  readonly #maxExact: number;

  constructor(firstWeight: number, maxExact: number) {
    this.#firstWeight = firstWeight;
    this.#maxExact = maxExact;
  }

  /** Returns true when this sample turned the list into a sketch. */
  add(value: number, weight: number): boolean {
    if (this.#sketch !== undefined) {
      addToSketch(this.#sketch, value, weight);
      return false;
    }
    if (weight !== this.#firstWeight) this.#weights ??= this.#values.map(() => this.#firstWeight);
    this.#weights?.push(weight);
    if (this.#values.push(value) <= this.#maxExact) return false;
    const sketch = new Map<number, number>();
    for (const [i, kept] of this.#values.entries()) addToSketch(sketch, kept, this.#weights?.[i] ?? this.#firstWeight);
    this.#sketch = sketch;
    this.#values = [];
    this.#weights = undefined;
    return true;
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
      const keys = Float64Array.from(sketch.keys()).sort();
      return [keys.map(middleOf), keys.map((key) => accumulate(sketch.get(key) ?? 0))];
    }
    if (weights === undefined) {
      const ordered = new Float64Array(values).sort();
      return [ordered, ordered.map(() => accumulate(this.#firstWeight))];
    }
    const order = Float64Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
    return [order.map((i) => values[i]), order.map((i) => accumulate(weights[i]))];
  }
}

function addToSketch(sketch: Map<number, number>, value: number, weight: number): void {
  const key = keyOf(value);
  sketch.set(key, (sketch.get(key) ?? 0) + weight);
  if (sketch.size <= MAX_SKETCH_BUCKETS) return;
  // A quarter goes at once, so that the sort is paid for once in thousands of samples.
  const nearestZero = [...sketch.keys()].sort((a, b) => Math.abs(a) - Math.abs(b)).slice(0, MAX_SKETCH_BUCKETS / 4);
  let folded = 0;
  for (const small of nearestZero) {
    folded += sketch.get(small) ?? 0;
    sketch.delete(small);
  }
  sketch.set(0, folded);
}
