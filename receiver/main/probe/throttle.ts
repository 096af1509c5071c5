const MIN_PAUSE_MS = 500;
/** Waiting this many times as long as the work took holds it to 5% of a thread. */
const PAUSE_FACTOR = 20;

/** Shares one result of costly work among all who ask within a pause after it, however many they are. */
export function throttled<Result>(maxPauseMs: number, work: () => Promise<Result>): () => Promise<Result> {
  let shared: Promise<Result> | undefined;
  const forget = (): void => {
    shared = undefined;
  };
  return () => {
    if (shared !== undefined) return shared;
    const startedMs = performance.now();
    shared = work();
    shared.then(() => {
      const pauseMs = (performance.now() - startedMs) * PAUSE_FACTOR;
      setTimeout(forget, Math.min(Math.max(pauseMs, MIN_PAUSE_MS), maxPauseMs)).unref();
    }, forget);
    return shared;
  };
}
