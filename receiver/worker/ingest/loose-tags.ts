/** Turns a line's `#` field into words that are the same in whatever order its tags come. */
import { isUtf8 } from "node:buffer";
import { NEWLINE } from "../../bytes.ts";
import { mixWord } from "../aggregate/key.ts";
import { mixValueByte, type ValueFilter } from "../aggregate/value-filter.ts";
import { MAX_PACKET_BYTES } from "../transport/listen.ts";
import { IGNORED, KEPT, TREATMENT_BITS, type Treatment } from "./tag-masks.ts";
import {
  COLON,
  DELETE,
  EACH_BYTE,
  endedWith,
  HIGH_BITS,
  indexOfLast,
  maskOfBytes,
  maskThrough,
  matchBytes,
  PIPE,
  SPACE,
} from "./words.ts";

export const MAX_LOOSE_TAGS = 64;
/** In place of a position: the line must take the full route. */
export const UNREADABLE = -1;

const COMMA = 0x2c;
const COMMAS = COMMA * EACH_BYTE;
const COLONS = COLON * EACH_BYTE;
const PIPES = PIPE * EACH_BYTE;
const NEWLINES = NEWLINE * EACH_BYTE;
const INDEX_BITS = 6;

/**
 * Each tag starts a word and ends in a byte that no tag holds: a comma after a whole tag, a pipe after the key of an
 * ignored one, and a newline after the key of a folded one. The field must end in a pipe.
 */
export class LooseTags {
  count = 0;
  /** The sum of the tags' hashes. */
  hash = 0;
  /** Where each tag starts in the line, and what was done with it. */
  readonly starts = new Int32Array(MAX_LOOSE_TAGS);
  readonly treatments = new Uint8Array(MAX_LOOSE_TAGS);
  /** The values that `max_values_per_tag` has admitted, if that is set. */
  admitted: ValueFilter | undefined = undefined;
  /** Where `maskOf` last stopped: at a colon, unless the tag has no value. */
  keyEnd = 0;
  readonly #words = new Int32Array(MAX_PACKET_BYTES >> 1);
  /** Tag `i` has the words from `#bounds[i]` to `#bounds[i + 1]`. */
  readonly #bounds = new Int32Array(MAX_LOOSE_TAGS + 1);
  /** A part of each tag's hash, and then its index, so that no two are equal. */
  readonly #sortKeys = new Int32Array(MAX_LOOSE_TAGS);
  readonly #order = new Int32Array(MAX_LOOSE_TAGS);
  readonly #bytes: Buffer;
  readonly #view: DataView;

  constructor(bytes: Buffer, view: DataView) {
    this.#bytes = bytes;
    this.#view = view;
  }

  /**
   * Reads the tags after the `#` at `mark`, and returns the pipe that ends them. It is one function so that V8 compiles
   * it by itself: as a part of its caller, it would be left calling its helpers for every word.
   */
  read(mark: number, masks: Int32Array, seed: number): number {
    const bytes = this.#bytes;
    const view = this.#view;
    const words = this.#words;
    const bounds = this.#bounds;
    const hasMasks = masks.length > 0;
    let end = mark;
    do {
      const start = end + 1;
      if (this.count === MAX_LOOSE_TAGS) return UNREADABLE;
      end = hasMasks ? this.#readMasked(start, masks) : start;
      if (end !== start) continue;
      let to = bounds[this.count];
      let hash = seed;
      let word = view.getInt32(end, true);
      let matches = matchBytes(word, COMMAS) | matchBytes(word, PIPES);
      while (matches === 0) {
        words[to++] = word;
        hash = mixWord(hash, word);
        end += 4;
        word = view.getInt32(end, true);
        matches = matchBytes(word, COMMAS) | matchBytes(word, PIPES);
      }
      const mask = maskThrough(matches);
      end += indexOfLast(mask);
      if (end === start) continue;
      // The parser takes blanks off the last tag alone, so with those the order matters.
      if (bytes[end - 1] <= SPACE) return UNREADABLE;
      word = endedWith(word, mask, COMMAS);
      words[to++] = word;
      this.#add(start, to, mixWord(hash, word), KEPT);
    } while (bytes[end] === COMMA);
    return end;
  }

  /** Writes the tags in the order of their hashes, and returns where they end. */
  writeTo(words: Int32Array, start: number): number {
    const { count } = this;
    const sortKeys = this.#sortKeys;
    const order = this.#order;
    const bounds = this.#bounds;
    const own = this.#words;
    // Counting the smaller keys takes more steps than sorting does, but no branch that random order makes unpredictable.
    for (let i = 0; i < count; i++) {
      const sortKey = sortKeys[i];
      let rank = 0;
      for (let other = 0; other < count; other++) rank = (rank + (((sortKeys[other] - sortKey) | 0) >>> 31)) | 0;
      order[rank] = i;
    }
    let to = start;
    for (let rank = 0; rank < count; rank++) {
      const end = bounds[order[rank] + 1];
      for (let from = bounds[order[rank]]; from < end; from++) words[to++] = own[from];
    }
    return to;
  }

  /** The mask that would keep the tag at `start`. It sets `keyEnd`. */
  maskOf(start: number): number {
    const view = this.#view;
    let hash = 0;
    for (let at = start; ; at += 4) {
      const word = view.getInt32(at, true);
      const matches = matchBytes(word, COLONS) | matchBytes(word, COMMAS) | matchBytes(word, PIPES);
      if (matches !== 0) {
        this.keyEnd = at + indexOfLast(maskThrough(matches));
        return mixWord(hash, word & maskThrough(matches)) & ~TREATMENT_BITS;
      }
      hash = mixWord(hash, word);
    }
  }

  /** Returns where the tag ends if its value is left out, and otherwise `start`. */
  #readMasked(start: number, masks: Int32Array): number {
    const kept = this.maskOf(start);
    let mask = kept;
    for (let i = 0; i < masks.length; i++) if ((masks[i] & ~TREATMENT_BITS) === kept) mask = masks[i];
    const { keyEnd } = this;
    if (mask === kept || this.#bytes[keyEnd] !== COLON) return start;
    const treatment = (mask & TREATMENT_BITS) as Treatment;
    const end = treatment === IGNORED ? this.#skipValue(keyEnd + 1) : this.#skipNewValue(keyEnd + 1);
    if (end === UNREADABLE) return start;

    const words = this.#words;
    let to = this.#bounds[this.count];
    let at = start;
    for (; at + 4 <= keyEnd; at += 4) words[to++] = this.#view.getInt32(at, true);
    const throughColon = maskOfBytes(keyEnd - at + 1);
    words[to++] = endedWith(this.#view.getInt32(at, true), throughColon, treatment === IGNORED ? PIPES : NEWLINES);
    this.#add(start, to, mask, treatment);
    return end;
  }

  /** Bad UTF-8 is counted, so a value that has some cannot be left out. */
  #skipValue(start: number): number {
    let seen = 0;
    for (let at = start; ; at += 4) {
      const word = this.#view.getInt32(at, true);
      const matches = matchBytes(word, COMMAS) | matchBytes(word, PIPES);
      seen |= word & maskThrough(matches);
      if (matches === 0) continue;
      const end = at + indexOfLast(maskThrough(matches));
      return (seen & HIGH_BITS) === 0 || isUtf8(this.#bytes.subarray(start, end)) ? end : UNREADABLE;
    }
  }

  /** For a value that is surely not admitted. Only printable ASCII is sure to be the same text once it is parsed. */
  #skipNewValue(start: number): number {
    const bytes = this.#bytes;
    let hash = 0;
    let at = start;
    for (let byte = bytes[at]; byte !== COMMA && byte !== PIPE; byte = bytes[++at]) {
      if (byte <= SPACE || byte >= DELETE) return UNREADABLE;
      hash = mixValueByte(hash, byte);
    }
    return at > start && this.admitted?.mayHave(hash) === false ? at : UNREADABLE;
  }

  #add(start: number, wordsEnd: number, hash: number, treatment: Treatment): void {
    const index = this.count++;
    this.starts[index] = start;
    this.treatments[index] = treatment;
    this.#bounds[index + 1] = wordsEnd;
    this.#sortKeys[index] = ((hash >>> (INDEX_BITS + 2)) << INDEX_BITS) | index;
    this.hash = (this.hash + hash) | 0;
  }
}
