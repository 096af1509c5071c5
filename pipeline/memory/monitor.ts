/**
 * Holds the process as measured to the budget. Claims cover what is alive, but V8 knows nothing of the budget and lets
 * tens of megabytes of dead buffers wait for a collection. Only the command runs this: an application's own memory is
 * not the library's business.
 */
import { memoryBudget } from "../../model/memory.ts";
import { collectGarbage } from "./garbage.ts";
import { memoryLimit } from "./limit.ts";

const COLLECT_AT = 0.9;
/** A collection is worth its time only once the process has grown by this part of the budget since the last. */
const GROWTH_BETWEEN_COLLECTIONS = 0.03;
/** Over the budget, collections go on without growth, with pauses that hold them to 5% of the thread's time. */
const PAUSE_FACTOR = 20;
const MIN_PAUSE_MS = 1000;
/** Checks are as far apart as the process would take to reach the budget at this speed. */
const FASTEST_BYTES_PER_MS = 2 ** 20;
const CHECK_MS = { shortest: 25, longest: 5000 };

export function monitorMemory(): void {
  let lowest = 0;
  let pausedUntilMs = 0;
  const check = (): void => {
    const { bytes: limit } = memoryLimit();
    let resident = process.memoryUsage.rss();
    lowest = Math.min(lowest, resident);
    const hasGrown = resident - lowest > limit * GROWTH_BETWEEN_COLLECTIONS;
    const startedMs = performance.now();
    if (resident > limit * COLLECT_AT && (hasGrown || (resident > limit && startedMs > pausedUntilMs))) {
      collectGarbage();
      pausedUntilMs = startedMs + Math.max((performance.now() - startedMs) * PAUSE_FACTOR, MIN_PAUSE_MS);
      resident = process.memoryUsage.rss();
      lowest = resident;
    }
    memoryBudget.setExceeded(resident > limit);
    const delayMs = (limit - resident) / FASTEST_BYTES_PER_MS;
    setTimeout(check, Math.min(Math.max(delayMs, CHECK_MS.shortest), CHECK_MS.longest)).unref();
  };
  check();
}
