/** Bucket counts in the narrowest array that holds them. Most counts are small, and buckets are most of the memory. */
import type { Counts } from "../../../model/metrics.ts";

export type CountArray = Uint8Array | Uint16Array | Uint32Array | Float64Array;

export const NO_COUNTS: CountArray = new Uint8Array(0);

function widen(held: CountArray, total: number): CountArray {
  if (total < 2 ** 16) return new Uint16Array(held);
  return total < 2 ** 32 ? new Uint32Array(held) : new Float64Array(held);
}

/**
 * Adds `counts[i]` at `((first + i) >> shift) - offset`, which lowers the scale of exponential buckets by `shift`.
 * The result is `held` itself unless a total outgrew it.
 */
export function addCounts(held: CountArray, counts: Counts, first = 0, shift = 0, offset = 0): CountArray {
  let totals = held;
  for (let i = 0; i < counts.length; i++) {
    const count = counts[i];
    if (count === 0) continue;
    const at = ((first + i) >> shift) - offset;
    const total = totals[at] + count;
    totals[at] = total;
    if (totals[at] !== total) {
      totals = widen(totals, total);
      totals[at] = total;
    }
  }
  return totals;
}

/** Each count with all those before it, as `le` buckets have them. */
export function runningTotals(counts: Counts, length: number): number[] {
  const totals: number[] = [];
  for (let i = 0, total = 0; i < length; i++) {
    total += counts[i];
    totals.push(total);
  }
  return totals;
}
