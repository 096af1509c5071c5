import { setMaxListeners } from "node:events";

/** Runs `work` with a signal that aborts after `timeoutMs`. Its timer keeps the process alive, and ends with the work. */
export async function withDeadline<Result>(
  timeoutMs: number,
  work: (deadline: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  // Every component may listen at once.
  setMaxListeners(0, controller.signal);
  const timer = setTimeout(() => controller.abort(new DOMException("The deadline passed", "TimeoutError")), timeoutMs);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
  }
}

/** Waits for `work` until `graceMs` after the deadline, and says whether it ended. It rejects if `work` does in time. */
export function settledBy(work: unknown, deadline: AbortSignal, graceMs = 0): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const giveUp = (): void => {
      timer = setTimeout(resolve, graceMs, false);
    };
    if (deadline.aborted) giveUp();
    else deadline.addEventListener("abort", giveUp, { once: true });
    Promise.resolve(work)
      .then(() => resolve(true), reject)
      .finally(() => {
        clearTimeout(timer);
        deadline.removeEventListener("abort", giveUp);
      });
  });
}
