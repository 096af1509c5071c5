import { totalmem } from "node:os";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Sizes are in bytes. */
export interface Memory {
  /** What the container, or else the host, has. */
  total(): number;
  /** The whole process: every thread's heap, and all buffers. */
  resident(): number;
  /** This thread's buffers, where the exporters' queues keep their requests. */
  backlog(): number;
  collectGarbage(): void;
}

let collect: (() => void) | undefined = globalThis.gc;

/** V8 gives `gc` only to the contexts that are made while the flag is set. */
function exposeCollector(): () => void {
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc");
  setFlagsFromString("--no-expose-gc");
  return gc;
}

export const processMemory: Memory = {
  total: () => Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY),
  resident: () => process.memoryUsage.rss(),
  backlog: () => process.memoryUsage().external,
  collectGarbage() {
    collect ??= exposeCollector();
    collect();
  },
};
