/**
 * Node's helper threads compile, collect garbage and compress, four at a time. On one core they can keep the reader
 * waiting for 20 ms, which overflows a busy socket, so they get a lower priority. Only the command does this.
 */
import { readdirSync, readFileSync } from "node:fs";
import { constants, getPriority, setPriority } from "node:os";

/** Each then has about a quarter of the reader's weight. */
const NICENESS = 6;

/** systemd's filters kill a process for a call that they forbid, where a container's return an error. */
function mayBeKilledForTrying(): boolean {
  return process.env.INVOCATION_ID !== undefined && /^Seccomp:\s*2$/m.test(readFileSync("/proc/self/status", "utf8"));
}

/** Call it before any ingest thread starts. Only Linux gives each thread a priority of its own. */
export function lowerHelperThreads(): void {
  try {
    if (process.platform !== "linux" || mayBeKilledForTrying()) return;
    const priority = Math.min(getPriority() + NICENESS, constants.priority.PRIORITY_LOW);
    for (const thread of readdirSync("/proc/self/task").map(Number)) {
      if (thread !== process.pid) setPriority(thread, priority);
    }
  } catch {
    // Without /proc, or where it is forbidden, the threads stay as they are.
  }
}
