import { setMaxListeners } from "node:events";

/** Leaves time to say what was lost before `docker stop` kills at 10 s, and Kubernetes and ECS at 30 s. */
export const DEFAULT_SHUTDOWN_TIMEOUT_MS = 8000;

/**
 * Runs `work` with a signal that aborts after `timeoutMs`, or with `interrupt` if that is sooner. Its timer keeps the
 * process alive, and ends with the work.
 */
export async function withDeadline<Result>(
  timeoutMs: number,
  work: (deadline: AbortSignal) => Promise<Result>,
  interrupt?: AbortSignal,
): Promise<Result> {
  const controller = new AbortController();
  // Every component may listen at once.
  setMaxListeners(0, controller.signal);
  const timer = setTimeout(() => controller.abort(new DOMException("The deadline passed", "TimeoutError")), timeoutMs);
  const cutShort = (): void => controller.abort(interrupt?.reason);
  if (interrupt?.aborted) cutShort();
  interrupt?.addEventListener("abort", cutShort);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    interrupt?.removeEventListener("abort", cutShort);
  }
}

/** The result of `work`, or the reason of `signal` thrown if that aborts first. */
export async function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  if (await settledBy(work, signal)) return work;
  throw signal.reason;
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
