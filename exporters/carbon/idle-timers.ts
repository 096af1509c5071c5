/** Remembers the timers of earlier intervals, for which Etsy statsd goes on writing a count of 0. */
import { MemoryClaim } from "../../model/memory.ts";

const ENTRY_BYTES = 80;

export class IdleTimers {
  /** By name and tags: when each last had samples, by `performance.now()`. */
  readonly #seenMs = new Map<string, number>();
  readonly #memory = new MemoryClaim("cache");
  readonly #ttlMs: number;

  constructor(ttlMs: number) {
    this.#ttlMs = ttlMs;
  }

  /** Notes an interval's timers, and gives those that it lacks. One that finds no memory only misses its zeros. */
  besides(active: ReadonlyMap<string, unknown>): string[] {
    if (this.#ttlMs === 0) return [];
    const nowMs = performance.now();
    for (const key of active.keys()) {
      if (this.#seenMs.has(key) || this.#memory.tryAdd(ENTRY_BYTES + key.length)) this.#seenMs.set(key, nowMs);
    }
    const idle: string[] = [];
    for (const [key, seenMs] of this.#seenMs) {
      if (nowMs - seenMs > this.#ttlMs || this.#memory.isOverdrawn) {
        this.#seenMs.delete(key);
        this.#memory.subtract(ENTRY_BYTES + key.length);
      } else if (!active.has(key)) idle.push(key);
    }
    return idle;
  }
}
