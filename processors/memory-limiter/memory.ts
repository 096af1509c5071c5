import { totalmem } from "node:os";
import { containerLimit } from "../../pipeline/memory/container.ts";
import { collectGarbage } from "../../pipeline/memory/garbage.ts";

/** Sizes are in bytes. */
export interface Memory {
  /** What the container, or else the host, has. */
  total(): number;
  /** The whole process: every thread's heap, and all buffers. */
  resident(): number;
  collectGarbage(): void;
}

export const processMemory: Memory = {
  total: () => containerLimit() ?? totalmem(),
  resident: () => process.memoryUsage.rss(),
  collectGarbage,
};
