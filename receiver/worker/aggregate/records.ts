/**
 * The state that a line touches: one 64-byte record for each series, which is one cache line.
 * A record is read as 8 doubles and as 16 integers; the offsets below do not overlap.
 */
import { release } from "../release.ts";
import { allocateLike, needsResize } from "./columns.ts";

export const DOUBLES = 8;
export const INTS = 16;

/** A counter's or a distribution's sum in this interval, or the value of a gauge or an up-down counter. */
export const VALUE = 0;
/** The sum of the weights in this interval. 0 means that the series is idle. */
export const WEIGHT = 1;

/** Counters: what rounding left over, and brubeck's last cumulative reading (NaN before the first). */
export const REMAINDER = 2;
export const READING = 3;

/**
 * Gauges and up-down counters: how many decreases a gauge has had, and NaN after any other line. So 0 means that there
 * is no value to repeat or to save.
 */
export const DRIFT = 3;
/** Gauges: the extremes and the sum of the values that it has had in this interval. */
export const LOWEST = 2;
export const HIGHEST = 4;
export const SUM_OF_VALUES = 7;

/** Distributions. `UNIT` is the weight that one step of an exponential histogram's counts stands for. */
export const MIN = 2;
export const MAX = 3;
export const UNIT = 4;
/** Aggregates: the weighted sums of the squared distances from the mean, and of the values' reciprocals. */
export const SQUARES = 6;
export const RECIPROCALS = 7;

/** Integers. */
export const LINES = 10;
/** Changes whenever cached routes to this record must not be followed any more. 0 for a free record. */
export const STAMP = 11;
/** Counters and gauges: the row of the timed points that the last line with a timestamp went to. */
export const TIMED_ROW = 12;
/** Histograms: where the buckets lie in their pool, and how many there are. */
export const BLOCK = 12;
export const SIZE = 13;
export const NO_BLOCK = -1;
/** Exponential histograms: the index of the block's first bucket, and 20 minus the scale. */
export const BASE = 14;
export const SHIFT = 15;
/** In place of the shift while the block lists samples: how many. */
export const LISTED = 15;
/** In place of both while there is no block: the indexes of the interval's first two samples. */
export const FIRST = 14;
export const SECOND = 15;
/** Explicit histograms: which list of bounds applies. */
export const BOUNDS = 14;

/** A large block from malloc starts 16 bytes into a page. After this many doubles, no record spans two cache lines. */
const PADDING = 6;

export class Records {
  doubles = new Float64Array(1024);
  ints = new Int32Array(this.doubles.buffer);
  #lastStamp = 0;

  /** Sizes the records for series ids below `end`. */
  fit(end: number): void {
    const padded = (end + 1) * DOUBLES;
    if (!needsResize(this.doubles, padded)) return;
    const old = this.doubles;
    this.doubles = allocateLike(old, padded).subarray(PADDING, PADDING - DOUBLES);
    this.doubles.set(old.subarray(0, end * DOUBLES));
    this.ints = new Int32Array(this.doubles.buffer, this.doubles.byteOffset, this.doubles.length * 2);
    release(old);
  }

  clear(series: number): void {
    for (let i = 0; i < DOUBLES; i++) this.doubles[series * DOUBLES + i] = 0;
  }

  restamp(series: number): void {
    this.#lastStamp = (this.#lastStamp % 0x7fffffff) + 1;
    this.ints[series * INTS + STAMP] = this.#lastStamp;
  }

  stampOf(series: number): number {
    return this.ints[series * INTS + STAMP];
  }
}
