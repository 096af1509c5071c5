/**
 * Makes glibc's malloc give freed memory back to the system. Left alone, it raises its thresholds to the size of the
 * largest block that has been freed, and each thread's arena then keeps what V8's compiler or a flush once needed.
 * Only the command does this.
 */
import { loadMallopt } from "../receiver/worker/transport/libc.ts";

const M_TRIM_THRESHOLD = -1;
const M_TOP_PAD = -2;
const KEPT_BYTES = 64 * 1024;

export function tuneMalloc(): void {
  const { GLIBC_TUNABLES = "", ...others } = process.env;
  if (GLIBC_TUNABLES.includes("glibc.malloc") || Object.keys(others).some((name) => name.startsWith("MALLOC_"))) return;
  try {
    const mallopt = loadMallopt();
    // Setting any threshold also stops glibc from raising them.
    mallopt(M_TRIM_THRESHOLD, KEPT_BYTES);
    mallopt(M_TOP_PAD, 0);
  } catch {
    // Other allocators need no such help, and without koffi glibc stays as it is.
  }
}
