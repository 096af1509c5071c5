const MIN_REST_MS = 500;
/** Resting this many times as long as the work took holds it to 5% of a thread. */
const REST_FACTOR = 20;

/** Shares one result of costly work among all who ask until the work has rested, however many they are. */
export function rationed<Result>(maxRestMs: number, work: () => Promise<Result>): () => Promise<Result> {
  let shared: Promise<Result> | undefined;
  const forget = (): void => {
    shared = undefined;
  };
  return () => {
    if (shared !== undefined) return shared;
    const startedMs = performance.now();
    shared = work();
    shared.then(() => {
      const restMs = (performance.now() - startedMs) * REST_FACTOR;
      setTimeout(forget, Math.min(Math.max(restMs, MIN_REST_MS), maxRestMs)).unref();
    }, forget);
    return shared;
  };
}
