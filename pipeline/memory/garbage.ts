import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

let collect: (() => void) | undefined = globalThis.gc;

/** V8 gives `gc` only to the contexts that are made while the flag is set. */
function exposeCollector(): () => void {
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc");
  setFlagsFromString("--no-expose-gc");
  return gc;
}

/** Runs a full collection of the main thread's heap. */
export function collectGarbage(): void {
  collect ??= exposeCollector();
  collect();
}
