/** Asks Linux whether a pipe can take a long record whole. Node has no such call, so this uses the optional koffi. */
import { fstatSync } from "node:fs";
import { createRequire } from "node:module";

/** Linux's PIPE_BUF: a pipe takes a write of up to this size whole or not at all. */
export const ATOMIC_WRITE_BYTES = 4096;

const FIONREAD = 0x541b;
const F_SETPIPE_SZ = 1031;
const F_GETPIPE_SZ = 1032;

interface PipeCalls {
  ioctl(fd: number, request: number, result: Int32Array): number;
  fcntl(fd: number, command: number, argument: number): number;
  poll(polled: Int32Array, count: number, timeoutMs: number): number;
}

/** Null where they cannot be had. They are loaded for the first long record. */
let calls: PipeCalls | null | undefined;

function loadCalls(): PipeCalls | null {
  if (process.platform !== "linux" || !["x64", "arm64"].includes(process.arch)) return null;
  try {
    const library = (createRequire(import.meta.url)("koffi") as typeof import("koffi")).load("libc.so.6");
    return {
      ioctl: library.func("int ioctl(int, uint64_t, void *)"),
      fcntl: library.func("int fcntl(int, int, int)"),
      poll: library.func("int poll(void *, uint64_t, int)"),
    };
  } catch {
    return null;
  }
}

/** True if a write of `bytes` to the descriptor could be cut short by a full pipe, and a reader can change that. */
export function mustWaitForRoom(fd: number, bytes: number): boolean {
  if (bytes <= ATOMIC_WRITE_BYTES || !fstatSync(fd).isFIFO()) return false;
  if (calls === undefined) calls = loadCalls();
  if (calls === null) return false;
  // With no event asked for, only the lack of a reader is reported. The write then fails, and says so.
  // A signal makes the call fail, which says nothing of the reader.
  if (calls.poll(Int32Array.of(fd, 0), 1, 0) > 0) return false;
  let capacity = calls.fcntl(fd, F_GETPIPE_SZ, 0);
  if (capacity < bytes) capacity = Math.max(capacity, calls.fcntl(fd, F_SETPIPE_SZ, bytes));
  const unread = new Int32Array(1);
  if (calls.ioctl(fd, FIONREAD, unread) !== 0 || unread[0] === 0) return false;
  // A pipe is a ring of pages. Those in use are half full at least, but for the first and the last.
  return 2 * unread[0] + bytes + 3 * ATOMIC_WRITE_BYTES > capacity;
}
