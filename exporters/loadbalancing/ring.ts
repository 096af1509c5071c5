import { combine, hashText } from "./hash.ts";

const SLOTS = 16_384;

/**
 * Consistent hashing. A key falls in one of a fixed number of slots, and each slot belongs to the backend that scores
 * highest for it (rendezvous hashing). So a lookup is one read, shares are even, and when a backend comes or goes only
 * its own slots change hands.
 */
export class Ring {
  readonly endpoints: readonly string[];
  readonly #owners = new Uint16Array(SLOTS);

  /** Takes at least one endpoint, in any order. */
  constructor(endpoints: Iterable<string>) {
    this.endpoints = [...new Set(endpoints)].sort();
    const best = new Float64Array(SLOTS).fill(Number.NEGATIVE_INFINITY);
    for (const [index, endpoint] of this.endpoints.entries()) {
      const seed = hashText(endpoint);
      for (let slot = 0; slot < SLOTS; slot++) {
        const score = combine(seed, combine(slot, 0));
        if (score <= best[slot]) continue;
        best[slot] = score;
        this.#owners[slot] = index;
      }
    }
  }

  endpointFor(hash: number): string {
    return this.endpoints[this.#owners[combine(hash, 0) & (SLOTS - 1)]];
  }
}
