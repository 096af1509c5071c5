/** The timestamps of what is written. A backend refuses a whole request for one sample that is not the latest. */
import type { Times } from "./time-series.ts";

/** A zero from longer ago than PromQL looks back helps no query, and may be too old for the backend. */
const OLDEST_ZERO_MS = 5 * 60_000;

export class Timeline {
  #lastMs = Date.now();
  /** An earlier life of a series, in this process or the one before, has no sample later than this. */
  #floorMs = this.#lastMs;

  /** Later than every sample so far, even if the clock was set back. New series get their zero at `startMs`. */
  next(startMs: number): Times {
    // Two apart, which leaves a millisecond for the zero.
    const nowMs = Math.max(Date.now(), this.#lastMs + 2);
    this.#lastMs = nowMs;
    return { nowMs, zeroMs: Math.min(Math.max(startMs, this.#floorMs + 1, nowMs - OLDEST_ZERO_MS), nowMs - 1) };
  }

  /** The time of stale markers. */
  nextEnding(): Times {
    const times = this.next(0);
    this.#floorMs = times.nowMs;
    return times;
  }
}
