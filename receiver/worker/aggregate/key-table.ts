import { NEWLINE } from "../../bytes.ts";
import { release } from "../release.ts";
import { allocateLike, fit, MAX_LENGTH } from "./columns.ts";
import { type Key, TEXT_START } from "./key.ts";

/** The first words of every entry. The owner's own words follow, and then the key. */
const HASH = 0;
const KEY_LENGTH = 1;
export const ID = 2;
/** Ids are reused. An entry is live while this equals the stamp that its id's owner has now. */
export const STAMP = 3;
export const HEADER_WORDS = 4;

export const NOT_FOUND = 0;
const MIN_SLOTS = 1024;

/**
 * A hash table from keys to entries, laid out so that a look-up touches two places: a slot (hash and entry offset),
 * and the entry, where the owner's words and the key lie together. Nothing is deleted singly: `sweep` removes the
 * entries that have gone stale.
 */
export class KeyTable {
  /** The entries, end to end, each at an even offset. Offset 0 is a spare entry that no key leads to. */
  words = new Int32Array(1024);
  /** The same memory, for owners that keep doubles in an entry. */
  doubles = new Float64Array(this.words.buffer);
  entries = 0;
  maxBytes: number;
  #bytes = Buffer.from(this.words.buffer);
  #used: number;
  #slots = new Int32Array(MIN_SLOTS * 2);
  readonly #headerWords: number;

  constructor(maxBytes: number, headerWords = HEADER_WORDS) {
    this.maxBytes = maxBytes;
    this.#headerWords = headerWords;
    this.#used = headerWords;
  }

  get bytes(): number {
    return this.#used * 4;
  }

  /** The offset of the key's entry, live or stale, or `NOT_FOUND`. */
  find(key: Key): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    for (let slot = (key.hash << 1) & mask; ; slot = (slot + 2) & mask) {
      const entry = slots[slot + 1];
      if (entry === NOT_FOUND || (slots[slot] === key.hash && this.#holds(entry, key))) return entry;
    }
  }

  /** The first entry with this hash, found without reading any entry. */
  guess(hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = (hash << 1) & mask;
    while (slots[slot] !== hash && slots[slot + 1] !== NOT_FOUND) slot = (slot + 2) & mask;
    return slots[slot + 1];
  }

  /** Reads the slot at which a look-up starts. */
  touchSlot(hash: number): number {
    return this.#slots[(hash << 1) & (this.#slots.length - 2)];
  }

  /** Reads a word of each cache line that an entry with a key of this length lies in, up to four. */
  touchEntry(entry: number, keyLength: number): number {
    const { words } = this;
    const last = Math.min(entry + this.#headerWords + keyLength, words.length) - 1;
    const third = ((last - entry) * 11) >> 5;
    return words[entry] ^ words[entry + third] ^ words[last - third] ^ words[last];
  }

  hasRoomFor(key: Key): boolean {
    return this.#used + this.#sizeOf(key.length) <= Math.min(this.maxBytes / 4, MAX_LENGTH);
  }

  /** Adds a key that is not there yet, even beyond `maxBytes`, and returns its entry. */
  add(key: Key): number {
    const entry = this.#used;
    this.#used += this.#sizeOf(key.length);
    if (this.#used > this.words.length) this.#setWords(fit(this.words, this.#used));
    const { words } = this;
    words[entry + HASH] = key.hash;
    words[entry + KEY_LENGTH] = key.length;
    for (let i = 0, to = entry + this.#headerWords; i < key.length; i++) words[to + i] = key.words[key.start + i];
    if (++this.entries * 4 > this.#slots.length) this.#reindex();
    else this.#link(entry);
    return entry;
  }

  keyBytesAt(entry: number): number {
    return this.words[entry + KEY_LENGTH] * 4;
  }

  /** The text of a key that `Key.setText` made. */
  textAt(entry: number): string {
    const start = (entry + this.#headerWords) * 4;
    let end = start + this.words[entry + KEY_LENGTH] * 4 - 1;
    while (this.#bytes[end] !== NEWLINE) end--;
    return this.#bytes.toString("utf8", start + TEXT_START, end);
  }

  /** Keeps the entries for which `keep`, told where each would now lie, says so. Their memory is given back. */
  sweep(keep: (id: number, stamp: number, entry: number) => boolean): void {
    const old = this.words;
    const oldUsed = this.#used;
    const words = allocateLike(old, oldUsed);
    this.#used = this.#headerWords;
    this.entries = 0;
    for (let entry = this.#headerWords, size = 0; entry < oldUsed; entry += size) {
      size = this.#sizeOf(old[entry + KEY_LENGTH]);
      if (!keep(old[entry + ID], old[entry + STAMP], this.#used)) continue;
      for (let i = 0; i < size; i++) words[this.#used + i] = old[entry + i];
      this.#used += size;
      this.entries++;
    }
    release(old);
    this.#setWords(words);
    this.#reindex();
  }

  #holds(entry: number, key: Key): boolean {
    const { words } = this;
    const { words: wanted, start: from, length } = key;
    if (words[entry + KEY_LENGTH] !== length) return false;
    const end = from + length;
    let a = entry + this.#headerWords;
    let b = from;
    // Four words to a branch, because V8 does not unroll loops.
    for (; b + 4 <= end; a += 4, b += 4) {
      const first = (words[a] ^ wanted[b]) | (words[a + 1] ^ wanted[b + 1]);
      if ((first | (words[a + 2] ^ wanted[b + 2]) | (words[a + 3] ^ wanted[b + 3])) !== 0) return false;
    }
    for (; b < end; a++, b++) if (words[a] !== wanted[b]) return false;
    return true;
  }

  #sizeOf(keyLength: number): number {
    return (this.#headerWords + keyLength + 1) & ~1;
  }

  #setWords(words: Int32Array<ArrayBuffer>): void {
    this.words = words;
    this.doubles = new Float64Array(words.buffer);
    this.#bytes = Buffer.from(words.buffer, 0, Math.min(words.byteLength, 2 ** 32 - 1));
  }

  #link(entry: number): void {
    const slots = this.#slots;
    const hash = this.words[entry + HASH];
    const mask = slots.length - 2;
    let slot = (hash << 1) & mask;
    while (slots[slot + 1] !== NOT_FOUND) slot = (slot + 2) & mask;
    slots[slot] = hash;
    slots[slot + 1] = entry;
  }

  /** Keeps the slots at most half full, so that a look-up rarely probes twice. */
  #reindex(): void {
    let count = MIN_SLOTS;
    while (count < this.entries * 2) count *= 2;
    release(this.#slots);
    this.#slots = new Int32Array(count * 2);
    for (let entry = this.#headerWords; entry < this.#used; entry += this.#sizeOf(this.words[entry + KEY_LENGTH])) {
      this.#link(entry);
    }
  }
}
