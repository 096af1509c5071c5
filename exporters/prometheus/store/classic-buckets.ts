/** The `le` buckets under which exponential histograms are shown. Every series has the same, so they can be summed. */
import type { Counts, ExponentialBuckets, ExponentialHistogram } from "../../../model/metrics.ts";

/** The schemas that Prometheus accepts for a native histogram. */
export const MIN_SCALE = -4;
export const MAX_SCALE = 8;

function powersOfTwo(first: number, last: number, step: number): number[] {
  // Scaling one correctly rounded root keeps each bound's digits, which are part of a series' name, alike everywhere.
  const power = (exponent: number): number => 2 ** Math.floor(exponent) * (exponent % 1 === 0 ? 1 : Math.SQRT2);
  return Array.from({ length: (last - first) / step + 1 }, (_, i) => power(first + i * step));
}

/** Bounds of exponential buckets, so counts are exact. They lie closest where milliseconds fall: from 1 to 16,384. */
export const DEFAULT_BOUNDS: readonly number[] = [
  ...powersOfTwo(-10, -1, 1),
  ...powersOfTwo(0, 14, 0.5),
  ...powersOfTwo(15, 16, 1),
  ...powersOfTwo(18, 30, 2),
];

/** log2 of a magnitude, without its rounding error if it is the bound of an exponential bucket. */
function exactLog2(bound: number): number {
  const steps = Math.log2(Math.abs(bound)) * 2 ** MAX_SCALE;
  return (Math.abs(steps - Math.round(steps)) < 1e-9 ? Math.round(steps) : steps) / 2 ** MAX_SCALE;
}

/** Counts the values below positions that never go back. A position within a bucket takes its share of it. */
class Cursor {
  readonly #counts: Counts;
  readonly #offset: number;
  #at = 0;
  #passed = 0;

  constructor({ offset, bucketCounts }: ExponentialBuckets) {
    this.#counts = bucketCounts;
    this.#offset = offset;
  }

  countBelow(index: number): number {
    const counts = this.#counts;
    const position = Math.min(Math.max(index - this.#offset, 0), counts.length);
    while (this.#at + 1 <= position) this.#passed += counts[this.#at++];
    return position === this.#at ? this.#passed : this.#passed + Math.round((position - this.#at) * counts[this.#at]);
  }
}

export class ClassicBuckets {
  readonly bounds: readonly number[];
  /** From this scale up no exponential bucket straddles a bound. Infinite if there is no such scale. */
  readonly exactScale: number;
  readonly #logs: readonly number[];

  constructor(bounds: readonly number[]) {
    this.bounds = bounds;
    this.#logs = bounds.map(exactLog2);
    const exactAt = (scale: number): boolean =>
      bounds.every((bound, i) => bound === 0 || (bound > 0 && Number.isInteger(this.#logs[i] * 2 ** scale)));
    let scale = MIN_SCALE;
    while (scale <= MAX_SCALE && !exactAt(scale)) scale++;
    this.exactScale = scale <= MAX_SCALE ? scale : Number.POSITIVE_INFINITY;
  }

  /** How many values are at most each bound. */
  count(histogram: ExponentialHistogram): number[] {
    const { count, zeroCount, negative, min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = histogram;
    const perOctave = 2 ** histogram.scale;
    const negatives = new Cursor(negative).countBelow(Number.POSITIVE_INFINITY);
    const positives = new Cursor(histogram.positive);
    return this.bounds.map((bound, i) => {
      if (bound >= max) return count;
      if (bound < min) return 0;
      const index = this.#logs[i] * perOctave;
      if (bound < 0) return negatives - new Cursor(negative).countBelow(index);
      return negatives + zeroCount + positives.countBelow(index);
    });
  }
}
