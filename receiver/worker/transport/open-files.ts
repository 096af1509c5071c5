/** Keeps the connections of all receivers below the process's limit on open files. */
import { readProcFile } from "./drops.ts";

/** For health checks, scrapes, exporters, queue files and Node itself: a quarter of the limit, within these bounds. */
const KEPT_FREE = { least: 64, most: 256 };
/** How many of those may be lent for a moment to connections beyond the limit. */
export const MAX_EXCESS_CONNECTIONS = 32;

/** Open connections, in memory that threads share. A thread's own count lets the process's be put right if it crashes. */
export interface ConnectionCounts {
  readonly process: Int32Array<SharedArrayBuffer>;
  readonly thread: Int32Array<SharedArrayBuffer>;
}

/** Node has raised the soft limit to the hard one. Only Linux tells it without a cost, so elsewhere it is Infinity. */
export function connectionsWithinFileLimit(): number {
  const limit = Number(/^Max open files +(\d+)/m.exec(readProcFile("/proc/self/limits"))?.[1] ?? Infinity);
  return Math.max(limit - Math.min(Math.max(limit >> 2, KEPT_FREE.least), KEPT_FREE.most), 1);
}

export function countConnections({ process, thread }: ConnectionCounts, change: number): void {
  Atomics.add(process, 0, change);
  thread[0] += change;
}
