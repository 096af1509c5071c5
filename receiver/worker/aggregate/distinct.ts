import { detach } from "../release.ts";
import type { OpenState } from "./open-states.ts";

/** 65,536 registers give a standard error of 0.4%, so 2% is five standard errors. A quarter of them doubles it. */
const MAX_REGISTERS = 65_536;
/** Room for 96 members, or for a sketch with a standard error of 3.3%. */
export const RESERVED_SET_BYTES = 1024;
/** V8 keeps an array of up to 64 bytes in its heap, where it is quick to make. */
const FIRST_SLOTS = 8;
const MAX_LOAD = 0.75;
/** Freeing an array at once takes microseconds, so smaller ones are left to the collector. */
const RELEASE_FROM_BYTES = 4096;
const EMPTY = 0;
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
export class Distinct implements OpenState {
  readonly reservedBytes = RESERVED_SET_BYTES;
  /** A hash table of the members' fingerprints, or the sketch's registers. The length is a power of two. */
  #storage: Float64Array<ArrayBuffer> | Uint8Array<ArrayBuffer> = new Float64Array(FIRST_SLOTS);
  #size = 0;
  readonly #maxExact: number;

  constructor(maxExact: number) {
    this.#maxExact = maxExact;
  }

  get bytes(): number {
    return this.#storage.byteLength;
  }

  /** Returns true when this member took the set beyond its limit, and turned it into a sketch. */
  add(member: string): boolean {
    const storage = this.#storage;
    const print = fingerprint(member) || 1;
    if (storage instanceof Uint8Array) {
      observe(storage, print);
      return false;
    }
    if (!insert(storage, print)) return false;
    if (++this.#size > this.#maxExact) {
      this.shrinkTo(MAX_REGISTERS);
      return true;
    }
    if (this.#size > storage.length * MAX_LOAD) {
      const larger = new Float64Array(storage.length * (storage.byteLength < RESERVED_SET_BYTES ? 4 : 2));
      for (const known of storage) if (known !== EMPTY) insert(larger, known);
      this.#replaceStorage(larger);
    }
    return false;
  }

  shrinkTo(bytes: number): void {
    const storage = this.#storage;
    const registers = new Uint8Array(Math.min(bytes, MAX_REGISTERS));
    if (storage instanceof Float64Array) {
      for (const known of storage) if (known !== EMPTY) observe(registers, known);
    } else {
      // A register is chosen by the low bits of an index, so a smaller sketch is the larger one folded over itself.
      const mask = registers.length - 1;
      for (let i = 0; i < storage.length; i++) registers[i & mask] = Math.max(registers[i & mask], storage[i]);
    }
    this.#replaceStorage(registers);
  }

  /** The number of members. It frees the set's memory, so nothing can be added afterwards. */
  finish(): number {
    const storage = this.#storage;
    const count = storage instanceof Uint8Array ? Math.round(estimate(storage)) : this.#size;
    if (storage.byteLength >= RELEASE_FROM_BYTES) detach(storage);
    return count;
  }

  #replaceStorage(storage: Float64Array<ArrayBuffer> | Uint8Array<ArrayBuffer>): void {
    if (this.#storage.byteLength >= RELEASE_FROM_BYTES) detach(this.#storage);
    this.#storage = storage;
  }
}

/** Returns false if the table had the fingerprint already. */
function insert(table: Float64Array, print: number): boolean {
  const mask = table.length - 1;
  let slot = print & mask;
  for (; table[slot] !== EMPTY; slot = (slot + 1) & mask) if (table[slot] === print) return false;
  table[slot] = print;
  return true;
}

function observe(registers: Uint8Array, print: number): void {
  const register = (print / TWO_TO_32) & (registers.length - 1);
  registers[register] = Math.max(registers[register], Math.clz32(print >>> 0) + 1);
}

/**
 * The estimator of Ertl, "New cardinality estimation algorithms for HyperLogLog sketches" (2017), which needs no bias
 * table. Its correction for saturated registers is left out: it matters only beyond 10^13 members.
 */
function estimate(registers: Uint8Array): number {
  const { length } = registers;
  const withRank = new Uint32Array(RANK_BITS + 2);
  for (let i = 0; i < length; i++) withRank[registers[i]]++;
  let sum = 0;
  for (let rank = RANK_BITS; rank >= 1; rank--) sum = (sum + withRank[rank]) / 2;
  let empty = withRank[0] / length;
  let sigma = empty;
  for (let factor = 1; empty > 0 && empty < 1; factor *= 2) {
    empty *= empty;
    sigma += empty * factor;
  }
  return (length * length) / (2 * Math.LN2) / (sum + length * sigma);
}
