/** Tells from a line's bytes that a tag's value is in no series of any metric whose values are counted. */
import { MemoryClaim } from "../../../model/memory.ts";

const SLOT_BITS = 20;
/** A slot that reaches this stays there. */
const SATURATED = 0xff;

export function mixValueByte(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}

function slotOf(hash: number): number {
  return Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> (32 - SLOT_BITS);
}

/** A count of the values with each hash. Two values that share one only make a line take the full route. */
export class ValueFilter {
  #counts = new Uint8Array(0);
  readonly #memory = new MemoryClaim("series");

  /** `hash` is from `mixValueByte`, starting at 0. */
  mayHave(hash: number): boolean {
    return this.#counts.length === 0 || this.#counts[slotOf(hash)] !== 0;
  }

  count(value: string, change: number): void {
    if (this.#counts.length === 0) {
      this.#counts = new Uint8Array(2 ** SLOT_BITS);
      this.#memory.set(this.#counts.length);
    }
    let hash = 0;
    for (let i = 0; i < value.length; i++) hash = mixValueByte(hash, value.charCodeAt(i));
    if (this.#counts[slotOf(hash)] !== SATURATED) this.#counts[slotOf(hash)] += change;
  }

  release(): void {
    this.#memory.release();
  }
}
