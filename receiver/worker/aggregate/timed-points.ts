import { release } from "../release.ts";
import { Timed } from "./chunk.ts";
import { fit } from "./columns.ts";
import { HASH_SEED, mixWord } from "./key.ts";

/** The finest step that a double can show in a time of today, in ms. */
const TICK = 0.0005;
export const NO_ROW = -1;
/** Until it is taken, a point with a timestamp counts its lines here, and adds up their weights as its own. */
const LINES = Timed.TAG_SET;

/** Points that keep their own time: samples observed as `gauge`, and lines with a timestamp. */
export class TimedPoints {
  size = 0;
  /** The rows that a flush has taken, and has not yet put into a chunk. */
  outgoing = new Float64Array(0);
  #rows = new Float64Array(1024);
  #lastTime = 0;
  /** A hash table of the points with a timestamp, so that a series has only one for each: their rows, from 1 up. */
  #slots = new Int32Array(256);
  #stamped = 0;

  get hasStamped(): boolean {
    return this.#stamped > 0;
  }

  /** Reads both ends of a row, if there is such a row. */
  touchRow(row: number): number {
    const at = row * Timed.STRIDE;
    return row >= 0 && row < this.size ? this.#rows[at] ^ this.#rows[at + Timed.STRIDE - 1] : 0;
  }

  /** Times rise strictly, because backends keep only one of two points with the same series and time. */
  addSample(series: number, value: number, weight: number, nowMs: number): void {
    const clockWentBack = nowMs < this.#lastTime - 1000;
    this.#lastTime = clockWentBack ? nowMs : Math.max(nowMs, this.#lastTime + TICK);
    this.#append(series, value, this.#lastTime, weight);
  }

  /** The row of the series' point with this timestamp, or `NO_ROW`. `likely` spares the search when it is that row. */
  rowOf(series: number, seconds: number, likely: number): number {
    const at = likely * Timed.STRIDE;
    const rows = this.#rows;
    if (likely < this.size && rows[at + Timed.METRIC] === series && rows[at + Timed.TIME] === seconds * 1000)
      return likely;
    return this.#slots[this.#slotOf(series, seconds)] - 1;
  }

  /** Adds a point for which `rowOf` has found no row, with the value 0, and returns its row. */
  addStamped(series: number, seconds: number): number {
    const slot = this.#slotOf(series, seconds);
    this.#append(series, 0, seconds * 1000, 0);
    this.#slots[slot] = this.size;
    if (++this.#stamped * 2 > this.#slots.length) this.#grow();
    return this.size - 1;
  }

  valueAt(row: number): number {
    return this.#rows[row * Timed.STRIDE + Timed.VALUE];
  }

  /** Sets the value that one more line has given the point. */
  update(row: number, value: number, weight: number): void {
    const rows = this.#rows;
    const at = row * Timed.STRIDE;
    rows[at + Timed.VALUE] = value;
    rows[at + LINES]++;
    rows[at + Timed.WEIGHT] += weight;
  }

  /** Tells of the lines of each point with a timestamp, and the sum of their weights. */
  forEachStamped(tell: (series: number, lines: number, weight: number) => void): void {
    const rows = this.#rows;
    for (let at = 0; this.#stamped > 0 && at < this.size * Timed.STRIDE; at += Timed.STRIDE) {
      if (rows[at + LINES] > 0) tell(rows[at + Timed.METRIC], rows[at + LINES], rows[at + Timed.WEIGHT]);
    }
  }

  take(): Float64Array<ArrayBuffer> {
    const rows = this.#rows.slice(0, this.size * Timed.STRIDE);
    if (this.#stamped > 0) {
      this.#slots.fill(0);
      for (let at = 0; at < rows.length; at += Timed.STRIDE) if (rows[at + LINES] > 0) rows[at + Timed.WEIGHT] = 1;
    }
    this.size = 0;
    this.#stamped = 0;
    return rows;
  }

  #slotOf(series: number, seconds: number): number {
    const slots = this.#slots;
    const rows = this.#rows;
    const mask = slots.length - 1;
    for (let slot = mixWord(mixWord(HASH_SEED, series), seconds | 0) & mask; ; slot = (slot + 1) & mask) {
      const at = (slots[slot] - 1) * Timed.STRIDE;
      if (at < 0 || (rows[at + Timed.METRIC] === series && rows[at + Timed.TIME] === seconds * 1000)) return slot;
    }
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 4);
    for (const row of old) {
      const at = (row - 1) * Timed.STRIDE;
      if (row !== 0) this.#slots[this.#slotOf(this.#rows[at + Timed.METRIC], this.#rows[at + Timed.TIME] / 1000)] = row;
    }
    release(old);
  }

  #append(series: number, value: number, timeMs: number, weight: number): void {
    const at = this.size++ * Timed.STRIDE;
    if (at + Timed.STRIDE > this.#rows.length) this.#rows = fit(this.#rows, at + Timed.STRIDE);
    this.#rows[at + Timed.METRIC] = series;
    this.#rows[at + LINES] = 0;
    this.#rows[at + Timed.VALUE] = value;
    this.#rows[at + Timed.TIME] = timeMs;
    this.#rows[at + Timed.WEIGHT] = weight;
  }
}
