/** Gives each flush the times at which its interval starts and ends. */
import type { HrTime } from "../../../model/metrics.ts";
import { toHrTime } from "../../../model/time.ts";

/** The clock has been set if it has moved by this much more or less than the time that has passed. */
export const MIN_STEP_MS = 1000;
/** Beyond that, a clock may be slewed or drift by this share of the time. NTP slews by half as much. */
const MAX_DRIFT = 0.001;

/**
 * Intervals follow each other without a gap, and each has a length. Only after the clock has been set does an interval
 * not start where the last one ended: it then ends by the new clock, and is as long as the time that has passed.
 */
export class Intervals {
  start: HrTime;
  end: HrTime;
  #endMs = Date.now();
  #readMs = this.#endMs;
  #readAtMs = performance.now();

  constructor() {
    this.start = toHrTime(this.#endMs);
    this.end = this.start;
  }

  /**
   * Ends the open interval now, or at the latest multiple of `gridMs`. Returns how far the clock has been set forward
   * since the last call, or 0.
   */
  close(gridMs?: number): number {
    const [nowMs, atMs] = [Date.now(), performance.now()];
    const passedMs = atMs - this.#readAtMs;
    const movedMs = Math.round(nowMs - this.#readMs - passedMs);
    const stepMs = Math.abs(movedMs) > MIN_STEP_MS + passedMs * MAX_DRIFT ? movedMs : 0;
    const onGridMs = gridMs === undefined ? nowMs : nowMs - (nowMs % gridMs);
    let startMs = this.#endMs + stepMs;
    if (stepMs !== 0 && gridMs !== undefined) startMs = onGridMs - gridMs;
    this.#endMs = onGridMs > startMs ? onGridMs : Math.max(nowMs, startMs + 1);
    this.#readMs = nowMs;
    this.#readAtMs = atMs;
    this.start = stepMs === 0 ? this.end : toHrTime(startMs);
    this.end = toHrTime(this.#endMs);
    return stepMs;
  }
}
