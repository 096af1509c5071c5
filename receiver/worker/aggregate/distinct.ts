/** 65,536 registers give a standard error of 0.4%, so 2% is five standard errors. */
const INDEX_BITS = 16;
const REGISTERS = 2 ** INDEX_BITS;
const RANK_BITS = 32;
const TWO_TO_32 = 2 ** 32;

function avalanche(hash: number): number {
  let mixed = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

/** 53 bits, so that a member of any length costs the same, and two of 10,000 collide once in 200 million sets. */
function fingerprint(member: string): number {
  let low = 0x243f6a88;
  let high = 0x13198a2e;
  for (let i = 0; i < member.length; i++) {
    const unit = member.charCodeAt(i);
    low = Math.imul(low ^ unit, 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ unit, 0x5bd1e995);
    high ^= high >>> 13;
  }
  return (avalanche(high + low) >>> 11) * TWO_TO_32 + avalanche(low);
}

/** One interval's members of a set: counted exactly up to a limit, and then by HyperLogLog. */
export class Distinct {
  readonly #members = new Set<number>();
  #registers: Uint8Array | undefined = undefined;
  readonly #maxExact: number;

  constructor(maxExact: number) {
    this.#maxExact = maxExact;
  }

  /** Returns true when this member turned the set into a sketch. */
  add(member: string): boolean {
    if (this.#registers !== undefined) {
      observe(this.#registers, fingerprint(member));
      return false;
    }
    if (this.#members.add(fingerprint(member)).size <= this.#maxExact) return false;
    this.#registers = new Uint8Array(REGISTERS);
    for (const known of this.#members) observe(this.#registers, known);
    this.#members.clear();
    return true;
  }

  count(): number {
    return this.#registers === undefined ? this.#members.size : Math.round(estimate(this.#registers));
  }
}

function observe(registers: Uint8Array, print: number): void {
  const register = (print / TWO_TO_32) & (REGISTERS - 1);
  registers[register] = Math.max(registers[register], Math.clz32(print >>> 0) + 1);
}

/**
 * The estimator of Ertl, "New cardinality estimation algorithms for HyperLogLog sketches" (2017), which needs no bias
 * table. Its correction for saturated registers is left out: it matters only beyond 10^13 members.
 */
function estimate(registers: Uint8Array): number {
  const withRank = new Uint32Array(RANK_BITS + 2);
  for (let i = 0; i < REGISTERS; i++) withRank[registers[i]]++;
  let sum = 0;
  for (let rank = RANK_BITS; rank >= 1; rank--) sum = (sum + withRank[rank]) / 2;
  let empty = withRank[0] / REGISTERS;
  let sigma = empty;
  for (let factor = 1; empty > 0 && empty < 1; factor *= 2) {
    empty *= empty;
    sigma += empty * factor;
  }
  return (REGISTERS * REGISTERS) / (2 * Math.LN2) / (sum + REGISTERS * sigma);
}
