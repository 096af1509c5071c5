/** The timestamps of what is written. A backend refuses a whole request for one sample that is not the latest. */
import type { Times } from "./time-series.ts";

/** A zero from longer ago than PromQL looks back helps no query, and may be too old for the backend. */
const OLDEST_ZERO_MS = 5 * 60_000;
/**
 * Prometheus takes samples from up to ten minutes in the future. After a smaller step back it holds the later ones, so
 * it is best to wait for the clock. After a larger one, every sample would be refused until the clock had caught up.
 */
const MAX_AHEAD_MS = 10 * 60_000;

export class Timeline {
  #lastMs = Date.now();
  /** An earlier life of a series, in this process or the one before, has no sample later than this. */
  #floorMs = this.#lastMs;
  /** The end of the latest aligned interval, and whether its series have no sample from that time on. */
  #alignedMs = 0;
  #isAlignedFree = false;

  /** Later than every sample so far, unless the clock was set far back. New series get their zero at `startMs`. */
  next(startMs: number): Times {
    this.#isAlignedFree = false;
    return this.nextForRepeats(startMs);
  }

  /** The same, for series that an aligned interval has written already. The rest can still have its end. */
  nextForRepeats(startMs: number): Times {
    const clockMs = this.#followClock();
    // Two apart, which leaves a millisecond for the zero.
    this.#lastMs = Math.max(clockMs, this.#lastMs + 2);
    return this.#timesAt(this.#lastMs, startMs);
  }

  /** The end of an aligned interval, for all its batches. Undefined once anything else has been written since. */
  atIntervalEnd(endMs: number, startMs: number): Times | undefined {
    const clockMs = this.#followClock();
    if (endMs !== this.#alignedMs) this.#isAlignedFree = endMs >= this.#lastMs + 2 && endMs <= clockMs;
    this.#alignedMs = endMs;
    if (!this.#isAlignedFree) return undefined;
    this.#lastMs = Math.max(this.#lastMs, endMs);
    return this.#timesAt(endMs, startMs);
  }

  /** The time of stale markers. */
  nextEnding(): Times {
    const times = this.next(0);
    this.#floorMs = times.nowMs;
    return times;
  }

  #timesAt(nowMs: number, startMs: number): Times {
    return { nowMs, zeroMs: Math.min(Math.max(startMs, this.#floorMs + 1, nowMs - OLDEST_ZERO_MS), nowMs - 1) };
  }

  #followClock(): number {
    const clockMs = Date.now();
    if (this.#lastMs - clockMs > MAX_AHEAD_MS) {
      this.#lastMs = clockMs - OLDEST_ZERO_MS;
      this.#floorMs = Math.min(this.#floorMs, this.#lastMs);
      this.#isAlignedFree = false;
    }
    return clockMs;
  }
}
