import { Timed } from "./chunk.ts";
import { fit } from "./columns.ts";

/** The finest step that a double can show in a time of today, in ms. */
const TICK = 0.0005;

/** Points that keep their own time: samples observed as `gauge`, and lines with a timestamp. */
export class TimedPoints {
  size = 0;
  #rows = new Float64Array(1024);
  #lastTime = 0;
  /** Where the point of a series and timestamp lies, so that there is only one. */
  readonly #stamped = new Map<string, number>();

  /** Times rise strictly, because backends keep only one of two points with the same series and time. */
  addSample(series: number, value: number, weight: number, nowMs: number): void {
    const clockWentBack = nowMs < this.#lastTime - 1000;
    this.#lastTime = clockWentBack ? nowMs : Math.max(nowMs, this.#lastTime + TICK);
    this.#append(series, value, this.#lastTime, weight);
  }

  valueAt(series: number, timeMs: number): number | undefined {
    const at = this.#stamped.get(`${series} ${timeMs}`);
    return at === undefined ? undefined : this.#rows[at + Timed.VALUE];
  }

  setValueAt(series: number, timeMs: number, value: number): void {
    const key = `${series} ${timeMs}`;
    const at = this.#stamped.get(key);
    if (at === undefined) this.#stamped.set(key, this.#append(series, value, timeMs, 1));
    else this.#rows[at + Timed.VALUE] = value;
  }

  take(): Float64Array<ArrayBuffer> {
    const rows = this.#rows.slice(0, this.size * Timed.STRIDE);
    this.size = 0;
    this.#stamped.clear();
    return rows;
  }

  #append(series: number, value: number, timeMs: number, weight: number): number {
    const at = this.size++ * Timed.STRIDE;
    if (at + Timed.STRIDE > this.#rows.length) this.#rows = fit(this.#rows, at + Timed.STRIDE);
    this.#rows[at + Timed.METRIC] = series;
    this.#rows[at + Timed.VALUE] = value;
    this.#rows[at + Timed.TIME] = timeMs;
    this.#rows[at + Timed.WEIGHT] = weight;
    return at;
  }
}
