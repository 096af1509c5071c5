/** Finds the container and the pod of a process. */
import { statSync } from "node:fs";
import { MemoryClaim } from "../../../model/memory.ts";
import { readProcFile } from "../transport/drops.ts";
import { type Origin, originOfCgroupFile, unlessSame } from "./cgroup-path.ts";

/**
 * How long a process id is trusted without a system call. To inherit a pod, a new process would have to get the id,
 * and send, within this time of the old one being seen alive.
 */
export const TRUST_MS = 20;
/** A process can be moved to another cgroup, as a runtime does when it starts one. */
const REREAD_MS = 5000;
const MAX_PROCESSES = 8192;
/** With the cgroup file's text, which the ids are slices of. */
const ENTRY_BYTES = 2048;

interface Entry {
  readonly origin: Origin | undefined;
  /** Linux gives each process's directory a new inode, so another one means that the id may have been reused. */
  readonly inode: number | undefined;
  readonly readMs: number;
  checkedMs: number;
}

export class ProcessOrigins {
  readonly #procRoot: string;
  /** By process id, the longest unread first. */
  readonly #entries = new Map<number, Entry>();
  readonly #memory = new MemoryClaim("cache");

  /** `procRoot` must show the processes of the agent's own PID namespace, in which the kernel gives their ids. */
  constructor(procRoot: string) {
    this.#procRoot = procRoot;
  }

  /** Undefined for a process that is in no container, or has ended. `nowMs` is from a clock that never steps. */
  of(pid: number, nowMs: number): Origin | undefined {
    const known = this.#entries.get(pid);
    return known !== undefined && nowMs - known.checkedMs < TRUST_MS ? known.origin : this.#check(pid, known, nowMs);
  }

  /** Trusts nothing that it knows. */
  afresh(pid: number): Origin | undefined {
    return originOfCgroupFile(readProcFile(`${this.#procRoot}/${pid}/cgroup`));
  }

  close(): void {
    this.#entries.clear();
    this.#memory.release();
  }

  #check(pid: number, known: Entry | undefined, nowMs: number): Origin | undefined {
    const inode = this.#inodeOf(pid);
    if (known !== undefined && known.inode === inode && nowMs - known.readMs < REREAD_MS) {
      known.checkedMs = nowMs;
      return known.origin;
    }
    const origin = inode === undefined ? undefined : unlessSame(this.afresh(pid), known?.origin);
    if (!this.#entries.delete(pid)) this.#makeRoom();
    this.#entries.set(pid, { origin, inode, readMs: nowMs, checkedMs: nowMs });
    this.#memory.set(this.#entries.size * ENTRY_BYTES);
    return origin;
  }

  #makeRoom(): void {
    if (this.#memory.isOverdrawn) this.#entries.clear();
    if (this.#entries.size < MAX_PROCESSES && this.#memory.hasRoomFor(ENTRY_BYTES)) return;
    const [oldest] = this.#entries.keys();
    this.#entries.delete(oldest);
  }

  #inodeOf(pid: number): number | undefined {
    try {
      return statSync(`${this.#procRoot}/${pid}`, { throwIfNoEntry: false })?.ino;
    } catch {
      return undefined;
    }
  }
}
