/** Says when each flush is due. */
import { MIN_STEP_MS } from "./emit/intervals.ts";

/** Delays shorter than this are the scheduler's, and no sign of trouble. */
const MIN_LATE_MS = 1000;

export interface FlushTimerEvents {
  /** With `gridMs`, the interval is to be stamped with a multiple of it. */
  flush(gridMs: number | undefined): Promise<void>;
  late(lateMs: number): void;
}

/**
 * Flushes keep to a grid: the one that began at the start, or the clock's multiples of the interval. One that overruns
 * makes the next interval longer.
 */
export class FlushTimer {
  /** By `performance.now()`. */
  #dueMs = 0;
  #intervalMs = 0;
  #aligned = false;
  #timer: NodeJS.Timeout | undefined = undefined;
  readonly #events: FlushTimerEvents;

  constructor(events: FlushTimerEvents) {
    this.#events = events;
  }

  get nextFlushMs(): number {
    return Math.round(Date.now() + this.#dueMs - performance.now());
  }

  /** A timer that already runs like this goes on undisturbed. */
  run(intervalMs: number, aligned: boolean): void {
    if (intervalMs === this.#intervalMs && aligned === this.#aligned) return;
    this.#intervalMs = intervalMs;
    this.#aligned = aligned;
    this.#waitForNext(performance.now());
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #waitForNext(lastDueMs: number): void {
    const intervalMs = this.#intervalMs;
    const nowMs = Date.now();
    // A timer may fire a little early, which makes this negative and the wait that much longer.
    const sinceMs = this.#aligned ? nowMs : performance.now() - lastDueMs;
    const waitMs = intervalMs - (sinceMs % intervalMs);
    this.#wait(waitMs, nowMs + waitMs);
  }

  /** `clockMs` is what the clock should tell by then. */
  #wait(waitMs: number, clockMs: number): void {
    clearTimeout(this.#timer);
    const dueMs = performance.now() + waitMs;
    this.#dueMs = dueMs;
    const timer = setTimeout(async () => {
      // Timers and the clock differ a little, and a flush ahead of its multiple would be stamped with the one before.
      const earlyMs = this.#aligned ? clockMs - Date.now() : 0;
      if (earlyMs > 0 && earlyMs <= MIN_STEP_MS) return this.#wait(earlyMs, clockMs);
      await this.#events.flush(this.#aligned ? this.#intervalMs : undefined);
      if (this.#timer !== timer) return;
      const lateMs = performance.now() - dueMs;
      if (lateMs > Math.max(this.#intervalMs, MIN_LATE_MS)) this.#events.late(lateMs);
      this.#waitForNext(dueMs);
    }, waitMs);
    this.#timer = timer;
  }
}
