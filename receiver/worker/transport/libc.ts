/** The few Linux system calls that Node lacks, through koffi. No other file knows of koffi. */
import { createRequire } from "node:module";
import { getSystemErrorMap } from "node:util";

type Memory = ArrayBufferView;

export interface Libc {
  socket(family: number, type: number, protocol: number): number;
  bind(fd: number, address: Memory, length: number): number;
  listen(fd: number, backlog: number): number;
  connect(fd: number, address: Memory, length: number): number;
  shutdown(fd: number, how: number): number;
  fcntl(fd: number, command: number, argument: number): number;
  getsockname(fd: number, address: Memory, length: Memory): number;
  setsockopt(fd: number, level: number, option: number, value: Memory, length: number): number;
  getsockopt(fd: number, level: number, option: number, value: Memory, length: Memory): number;
  recvmmsg(fd: number, headers: Memory, count: number, flags: number, timeout: null): number;
  ppoll(polled: Memory, count: number, timeout: Memory, signals: null): number;
  eventfd(initial: number, flags: number): number;
  read(fd: number, into: Memory, length: number): number;
  close(fd: number): number;
  /** Where the memory lies. It must be large enough to lie outside the JavaScript heap, and must be kept alive. */
  addressOf(memory: Memory): bigint;
  /** Gives back the pages that lie wholly within the memory. They then read as zeros. */
  discardPages(memory: ArrayBuffer): void;
  /** Returns a call's result, or throws an error with the `code` that Node would give it. */
  check(result: number): number;
}

/** The constants and structure layouts that the native reader uses are those of these architectures. */
const ARCHITECTURES = ["x64", "arm64"];

const MADV_DONTNEED = 4;

type Koffi = typeof import("koffi");

function openLibc(): { koffi: Koffi; library: ReturnType<Koffi["load"]> } {
  if (process.platform !== "linux" || !ARCHITECTURES.includes(process.arch)) {
    throw new Error("it needs Linux on x64 or arm64");
  }
  let koffi: Koffi;
  try {
    koffi = createRequire(import.meta.url)("koffi");
  } catch {
    throw new Error("the optional dependency koffi is not installed or does not load");
  }
  // musl answers to glibc's name too.
  return { koffi, library: koffi.load("libc.so.6") };
}

/** Throws where the native reader cannot run, and under musl, which has no such functions. */
export function loadMalloc(): { mallopt(parameter: number, value: number): number; trim(kept: number): number } {
  const { library } = openLibc();
  return { mallopt: library.func("int mallopt(int, int)"), trim: library.func("int malloc_trim(size_t)") };
}

/** Throws, saying why, where the native reader cannot run. */
export function loadLibc(): Libc {
  const { koffi, library } = openLibc();
  const madvise = library.func("int madvise(void *, size_t, int)");
  const pageBytes: number = library.func("int getpagesize()")();
  return {
    socket: library.func("int socket(int, int, int)"),
    bind: library.func("int bind(int, void *, uint32_t)"),
    listen: library.func("int listen(int, int)"),
    connect: library.func("int connect(int, void *, uint32_t)"),
    shutdown: library.func("int shutdown(int, int)"),
    fcntl: library.func("int fcntl(int, int, int)"),
    getsockname: library.func("int getsockname(int, void *, void *)"),
    setsockopt: library.func("int setsockopt(int, int, int, void *, uint32_t)"),
    getsockopt: library.func("int getsockopt(int, int, int, void *, void *)"),
    recvmmsg: library.func("int recvmmsg(int, void *, uint32_t, int, void *)"),
    ppoll: library.func("int ppoll(void *, uint64_t, void *, void *)"),
    eventfd: library.func("int eventfd(uint32_t, int)"),
    read: library.func("int read(int, void *, size_t)"),
    close: library.func("int close(int)"),
    addressOf: (memory) => koffi.address(memory),
    discardPages(memory) {
      if (memory.byteLength < pageBytes) return;
      const start = Number(-koffi.address(memory) & BigInt(pageBytes - 1));
      const length = Math.floor((memory.byteLength - start) / pageBytes) * pageBytes;
      if (length > 0) madvise(new Uint8Array(memory, start, length), length, MADV_DONTNEED);
    },
    check(result) {
      if (result >= 0) return result;
      const errno = koffi.errno();
      const [code, message] = getSystemErrorMap().get(-errno) ?? ["UNKNOWN", `error ${errno}`];
      throw Object.assign(new Error(message), { code });
    },
  };
}
