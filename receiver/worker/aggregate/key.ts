import { NEWLINE } from "../../bytes.ts";

/**
 * Seeded for each thread, so that a sender cannot prepare keys that collide. V8 seeds `Math.random` from the system's
 * entropy and no sender sees its numbers, so the thread need not load `node:crypto`.
 */
export const HASH_SEED = (Math.random() * 2 ** 32) | 0;

export function mixWord(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** The hash before `word` was mixed into it. The factor is the inverse of the other, modulo 2^32. */
export function unmixWord(hash: number, word: number): number {
  return Math.imul(hash ^ (hash >>> 15) ^ (hash >>> 30), 0x0e8b2f51) ^ word;
}

/** In bytes. */
export const TEXT_START = 4;
const MAX_UTF8_BYTES_PER_UNIT = 3;

/** A key under construction, as 32-bit words: they hash and compare four times faster than bytes. */
export class Key {
  words: Int32Array;
  /** Where in `words` it lies, since several keys may share them. */
  start = 0;
  length = 0;
  hash = HASH_SEED;
  #bytes: Buffer;

  constructor(words: Int32Array = new Int32Array(256)) {
    this.words = words;
    this.#bytes = Buffer.from(words.buffer);
  }

  /**
   * Makes this the key of `text`, after a first word for its variant. A newline ends it, which keeps it apart from the
   * zeros that pad the last word.
   */
  setText(text: string): this {
    const room = Math.ceil((text.length * MAX_UTF8_BYTES_PER_UNIT) / 4) + 2;
    if (room > this.words.length) {
      this.words = new Int32Array(room * 2);
      this.#bytes = Buffer.from(this.words.buffer);
    }
    const { words } = this;
    const bytes = this.#bytes;
    let size = TEXT_START + bytes.write(text, TEXT_START);
    bytes[size++] = NEWLINE;
    while (size % 4 !== 0) bytes[size++] = 0;
    let hash = HASH_SEED;
    for (let i = 1; i < size / 4; i++) hash = mixWord(hash, words[i]);
    this.length = size / 4;
    this.hash = hash;
    return this.setVariant(0);
  }

  /** The variant is no part of the hash, so a text may have only a few. */
  setVariant(variant: number): this {
    this.words[0] = variant;
    return this;
  }

  setPair(first: number, second: number): this {
    this.words[0] = first;
    this.words[1] = second;
    this.length = 2;
    this.hash = mixWord(mixWord(HASH_SEED, first), second);
    return this;
  }
}
