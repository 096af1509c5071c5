import { NEWLINE } from "../../bytes.ts";
import { Key, mixWord } from "../aggregate/key.ts";
import type { Origin } from "../origin/cgroup-path.ts";
import { parseDecimal } from "../parse/number.ts";
import { type Sender, UNIX_SENDER } from "../transport/listen.ts";
import { POWERS_OF_TEN, readLongDecimal } from "./long-decimal.ts";
import {
  COLON,
  DELETE,
  EACH_BYTE,
  indexOfLast,
  LOWER_CASE_BIT,
  maskThrough,
  matchBytes,
  PIPE,
  SPACE,
  ZERO,
} from "./words.ts";

const PLUS = 0x2b;
const MINUS = 0x2d;
const DOT = 0x2e;
const LOWER_E = 0x65;
const COLONS = COLON * EACH_BYTE;
const NEWLINES = NEWLINE * EACH_BYTE;

/** Up to this many digits are an exact double, so one division gives the correctly rounded value. */
const EXACT_DIGITS = 15;

/**
 * A line taken apart as `name:` `value` `|rest`, without making a string. Everything but the value becomes the key
 * under which the route cache knows the line. It reads four bytes at a time and checks no bounds: the packet must be
 * followed by a newline and three more readable bytes. The objects are reused, so that a line allocates nothing.
 */
export class ScannedLine {
  readonly key: Key;
  /** False if the line has no colon followed by a pipe. Then only `start` and `end` are set. */
  hasKey = false;
  start = 0;
  /** The line's newline. */
  end = 0;
  valueStart = 0;
  valueEnd = 0;
  /** The number last read, or NaN if the value is not one plain number. */
  value = Number.NaN;
  signed = false;
  sender: Sender = UNIX_SENDER;
  /** The sending process's container and pod, as they were when the line was read. */
  process: Origin | undefined = undefined;
  /** Where the name ends in the key's words, and the key's hash up to there. */
  nameWordsEnd = 0;
  nameHash = 0;
  /** The loose scanner sets these, for a line whose own key has no route. */
  hasLooseKey = false;
  rate = Number.NaN;
  timestamp = Number.NaN;
  readonly looseKey: Key;
  /** How far the loose key starts after the key, each in its own words. */
  readonly looseOffset: number;
  readonly #bytes: Buffer;
  readonly #view: DataView;

  constructor(bytes: Buffer, view: DataView, keyWords: Int32Array, looseWords = keyWords, looseOffset = 0) {
    this.#bytes = bytes;
    this.#view = view;
    this.key = new Key(keyWords);
    this.looseKey = new Key(looseWords);
    this.looseOffset = looseOffset;
  }

  /** The key is written from `keyStart` on, and begins with `prefix`. */
  scan(start: number, keyStart: number, prefix: Key): void {
    const { key } = this;
    const view = this.#view;
    const { words } = key;
    let to = keyStart;
    for (let i = 0; i < prefix.length; i++) words[to++] = prefix.words[i];
    let hash = prefix.hash;
    this.start = start;
    let at = start;
    let word = view.getInt32(at, true);
    let matches = matchBytes(word, COLONS) | matchBytes(word, NEWLINES);
    while (matches === 0) {
      words[to++] = word;
      hash = mixWord(hash, word);
      at += 4;
      word = view.getInt32(at, true);
      matches = matchBytes(word, COLONS) | matchBytes(word, NEWLINES);
    }
    word &= maskThrough(matches);
    words[to++] = word;
    hash = mixWord(hash, word);
    this.nameWordsEnd = to;
    this.nameHash = hash;
    this.hasLooseKey = false;

    at = this.#scanValue(at + indexOfLast(maskThrough(matches)));
    this.hasKey = this.#bytes[at] === PIPE;
    if (!this.hasKey) {
      key.length = 0;
      this.end = at;
      return;
    }

    word = view.getInt32(at, true);
    matches = matchBytes(word, NEWLINES);
    while (matches === 0) {
      words[to++] = word;
      hash = mixWord(hash, word);
      at += 4;
      word = view.getInt32(at, true);
      matches = matchBytes(word, NEWLINES);
    }
    word &= maskThrough(matches);
    words[to++] = word;
    key.hash = mixWord(hash, word);
    key.start = keyStart;
    key.length = to - keyStart;
    this.end = at + indexOfLast(maskThrough(matches));
  }

  /** Reads a plain decimal into `value` and `signed`, and returns where it ends. */
  readNumber(start: number): number {
    const bytes = this.#bytes;
    const sign = bytes[start];
    this.signed = sign === MINUS || sign === PLUS;
    const firstDigit = this.signed ? start + 1 : start;
    let at = firstDigit;
    let mantissa = 0;
    let dot = -1;
    for (; ; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) mantissa = mantissa * 10 + digit;
      else if (digit === DOT - ZERO && dot === -1) dot = at;
      else break;
    }
    const digits = at - firstDigit - (dot === -1 ? 0 : 1);
    if (digits === 0) this.value = Number.NaN;
    else if ((bytes[at] | LOWER_CASE_BIT) === LOWER_E) return this.#readAsText(start);
    else if (digits > EXACT_DIGITS) return this.#readLong(start, at, dot);
    else this.value = (sign === MINUS ? -mantissa : mantissa) / POWERS_OF_TEN[dot === -1 ? 0 : at - dot - 1];
    return at;
  }

  /** Whether the value is plain numbers with colons between them. One bad piece rejects such a line whole. */
  isPacked(): boolean {
    for (let at = this.valueStart; ; at++) {
      at = this.readNumber(at);
      if (Number.isNaN(this.value)) return false;
      if (this.#bytes[at] !== COLON) return at === this.valueEnd;
    }
  }

  /** The value as a set's member, if it is printable ASCII that no other rule of the grammar could claim. */
  member(): string | undefined {
    const { valueStart, valueEnd } = this;
    const bytes = this.#bytes;
    for (let at = valueStart; at < valueEnd; at++) {
      if (bytes[at] <= SPACE || bytes[at] >= DELETE || bytes[at] === COLON) return undefined;
    }
    return valueEnd > valueStart ? bytes.toString("latin1", valueStart, valueEnd) : undefined;
  }

  /** From the end of the name to the first pipe or newline after it. */
  #scanValue(nameEnd: number): number {
    const bytes = this.#bytes;
    if (bytes[nameEnd] === NEWLINE) return nameEnd;
    this.valueStart = nameEnd + 1;
    let at = this.readNumber(nameEnd + 1);
    if (bytes[at] !== PIPE) {
      this.value = Number.NaN;
      while (bytes[at] !== PIPE && bytes[at] !== NEWLINE) at++;
    }
    this.valueEnd = at;
    return at;
  }

  #readLong(start: number, end: number, dot: number): number {
    const magnitude = readLongDecimal(this.#bytes, this.signed ? start + 1 : start, end, dot);
    this.value = this.#bytes[start] === MINUS ? -magnitude : magnitude;
    return Number.isNaN(magnitude) ? this.#readAsText(start) : end;
  }

  /** Exponents, and more digits than any double needs. */
  #readAsText(start: number): number {
    const bytes = this.#bytes;
    let end = start;
    while (bytes[end] !== PIPE && bytes[end] !== COLON && bytes[end] !== NEWLINE) end++;
    const value = parseDecimal(bytes.toString("latin1", start, end));
    this.value = Number.isFinite(value) ? value : Number.NaN;
    return end;
  }
}
