/**
 * Makes glibc's malloc give freed memory back to the system. Left alone, it raises its thresholds to the size of the
 * largest block that has been freed, and each thread's arena then keeps what V8's compiler or a flush once needed.
 * Only the command does this.
 */
import { MIB } from "../model/memory.ts";
import { loadMalloc } from "../receiver/worker/transport/libc.ts";

const M_TRIM_THRESHOLD = -1;
const M_TOP_PAD = -2;
const M_MMAP_THRESHOLD = -3;
const KEPT_BYTES = 64 * 1024;
/** A request's body is smaller, so it can take the place of an earlier one. */
const MAPPED_FROM_BYTES = MIB;
/** Until then the compiler frees and takes megabytes many times a second, and fresh pages would slow it by a third. */
const WARM_UP_MS = 10_000;
/** A process that has grown this large so soon needs the memory more. */
const LARGE_BYTES = 128 * MIB;
const CHECK_MS = 500;

function tighten(): void {
  try {
    const { mallopt, trim } = loadMalloc();
    // Setting any threshold also stops glibc from raising them.
    mallopt(M_TRIM_THRESHOLD, KEPT_BYTES);
    mallopt(M_TOP_PAD, 0);
    mallopt(M_MMAP_THRESHOLD, MAPPED_FROM_BYTES);
    trim(0);
  } catch {
    // Other allocators need no such help, and without koffi glibc stays as it is.
  }
}

/** The operator's own settings win. */
export function tuneMalloc(): void {
  const { GLIBC_TUNABLES = "", ...others } = process.env;
  if (GLIBC_TUNABLES.includes("glibc.malloc") || Object.keys(others).some((name) => name.startsWith("MALLOC_"))) return;
  const timer = setInterval(() => {
    if (performance.now() < WARM_UP_MS && process.memoryUsage.rss() < LARGE_BYTES) return;
    clearInterval(timer);
    tighten();
  }, CHECK_MS).unref();
}
