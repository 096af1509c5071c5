/** Remembers, for each name and type, the tags whose values a loose key leaves out. */
import { MemoryClaim } from "../../../model/memory.ts";

/** A mask is the hash of a tag's key, with one of these in its lowest two bits. */
export const KEPT = 0;
/** No value of the tag makes a difference. */
export const IGNORED = 1;
/** All values that `max_values_per_tag` has not admitted lead to the same series. */
export const FOLDED = 2;
export type Treatment = typeof KEPT | typeof IGNORED | typeof FOLDED;
export const TREATMENT_BITS = 0b11;

const MIN_SLOTS = 256;
const MAX_NAMES = 2 ** 20;
const MAX_LISTS = 4096;
const MAX_MASKS = 32;
/** A list with its key in the map. */
const LIST_BYTES = 768;
export const NO_MASKS = new Int32Array(0);

/**
 * It goes by hashes alone, and is only a guess at which key to try. A key says what was left out of it, and gets a
 * route only when the mapper agrees, so a wrong or missing guess costs time and changes no result.
 */
export class TagMasks {
  /** Pairs of a name's hash and its place in `#lists`. Place 0 marks an empty slot. */
  #slots = new Int32Array(MIN_SLOTS * 2);
  #names = 0;
  /** Most names share one of a few lists. */
  #lists: Int32Array[] = [NO_MASKS];
  readonly #places = new Map<string, number>();
  readonly #memory = new MemoryClaim("cache");

  of(name: number): Int32Array {
    return this.#names === 0 ? NO_MASKS : this.#lists[this.#slots[this.#slotOf(name) + 1]];
  }

  /** Each takes the place of any other mask of its key. */
  add(name: number, masks: readonly number[]): void {
    const others = this.of(name).filter((known) => masks.every((mask) => ((mask ^ known) & ~TREATMENT_BITS) !== 0));
    const list = Int32Array.of(...others, ...masks).sort();
    const text = list.join();
    if (list.length > MAX_MASKS || this.#names === MAX_NAMES) return;
    if (!this.#places.has(text)) {
      if (this.#lists.length === MAX_LISTS || !this.#memory.tryAdd(LIST_BYTES)) return;
      this.#places.set(text, this.#lists.push(list) - 1);
    }
    if (this.#names * 4 >= this.#slots.length && !this.#grow()) return;
    this.#put(name, this.#places.get(text) as number);
  }

  clear(): void {
    this.#slots = new Int32Array(MIN_SLOTS * 2);
    this.#names = 0;
    this.#lists = [NO_MASKS];
    this.#places.clear();
    this.#memory.release();
  }

  #slotOf(name: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = (name << 1) & mask;
    while (slots[slot] !== name && slots[slot + 1] !== 0) slot = (slot + 2) & mask;
    return slot;
  }

  #put(name: number, place: number): void {
    const slot = this.#slotOf(name);
    if (this.#slots[slot + 1] === 0) this.#names++;
    this.#slots[slot] = name;
    this.#slots[slot + 1] = place;
  }

  #grow(): boolean {
    const old = this.#slots;
    if (!this.#memory.tryAdd(old.byteLength)) return false;
    this.#slots = new Int32Array(old.length * 2);
    this.#names = 0;
    for (let slot = 0; slot < old.length; slot += 2) {
      if (old[slot + 1] !== 0) this.#put(old[slot], old[slot + 1]);
    }
    return true;
  }
}
