/** Runs with a signal that aborts after `ms` or with `outer`, and leaves no timer behind. */
export async function withTimeout<Result>(
  ms: number,
  outer: AbortSignal,
  run: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, outer.aborted ? 0 : Math.max(ms, 0));
  outer.addEventListener("abort", abort);
  try {
    return await run(controller.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener("abort", abort);
  }
}
