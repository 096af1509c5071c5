import { NEWLINE } from "../../bytes.ts";
import { Key, mixWord, unmixWord } from "../aggregate/key.ts";
import type { Origin } from "../origin/cgroup-path.ts";
import { MAX_TIMESTAMP, MIN_RATE } from "../parse/fields.ts";
import { parseDecimal } from "../parse/number.ts";
import { type Sender, UNIX_SENDER } from "../transport/listen.ts";
import { longDecimal, POWERS_OF_TEN } from "./long-decimal.ts";
import {
  AT,
  COLON,
  DELETE,
  EACH_BYTE,
  indexOfLast,
  isLetter,
  LOWER_CASE_BIT,
  maskOfBytes,
  maskThrough,
  matchBytes,
  PIPE,
  SPACE,
  UPPER_T,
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
/** The digits of a value of up to this length fit a 32-bit integer. */
const SHORT_VALUE_BYTES = 9;

/** `|T` and the ten digits that every time from 2001 to 2255 has. */
const TIMESTAMP_DIGITS = 10;
const TIMESTAMP_FIELD_BYTES = TIMESTAMP_DIGITS + 2;
const TIMESTAMP_MARK = PIPE | (UPPER_T << 8);
const RATE_MARK = PIPE | (AT << 8);

/** Whether a word that starts with a pipe, and the byte after it, are a type of one or two letters and then `|@`. */
function isBeforeRate(word: number, next: number): boolean {
  if (word >>> 16 === RATE_MARK) return isLetter((word >> 8) & 0xff);
  return next === AT && word >>> 24 === PIPE && isLetter((word >> 8) & 0xff) && isLetter((word >> 16) & 0xff);
}

/**
 * A line taken apart as `name:` `value` `|rest`, without making a string. The route cache knows the line by a key of
 * all its bytes but the value, a rate right after the type and a timestamp at the end, which is where clients put them.
 * It reads four bytes at a time and checks no bounds: the packet must be followed by a newline and three more
 * readable bytes. The objects are reused, so that a line allocates nothing.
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
  /** What was left out of the key: a rate, or else 1, and a timestamp, or else 0. */
  rate = Number.NaN;
  timestamp = Number.NaN;
  /** Where the rate or timestamp last read ends. */
  fieldEnd = 0;
  /** The loose scanner sets these, for a line whose own key has no route. */
  hasLooseKey = false;
  looseRate = Number.NaN;
  looseTimestamp = Number.NaN;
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
    this.rate = 1;
    this.timestamp = 0;

    at = this.#scanValue(at + indexOfLast(maskThrough(matches)));
    this.hasKey = this.#bytes[at] === PIPE;
    if (!this.hasKey) {
      key.length = 0;
      this.end = at;
      return;
    }

    word = view.getInt32(at, true);
    if (isBeforeRate(word, this.#bytes[at + 4])) {
      const rateEnd = this.#cutRate(at, word);
      if (rateEnd !== at) {
        // No other word before a key's last has a newline, so this one says that a rate was here.
        word = (word & ~0xff) | NEWLINE;
        words[to++] = word;
        hash = mixWord(hash, word);
        at = rateEnd;
        word = view.getInt32(at, true);
      }
    }
    const restStart = at;
    const restWords = to;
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
    const field = this.end - TIMESTAMP_FIELD_BYTES;
    if (field >= restStart && view.getUint16(field, true) === TIMESTAMP_MARK)
      this.#cutTimestamp(field - restStart, restWords);
  }

  /** Reads a rate that needs no repair, and leaves the value as it is. Gives 0 for any other, and sets `fieldEnd`. */
  readRate(start: number): number {
    const { value, signed } = this;
    this.fieldEnd = this.readNumber(start);
    const rate = this.value;
    this.value = value;
    this.signed = signed;
    return rate >= MIN_RATE && rate <= 1 ? rate : 0;
  }

  /** Reads a timestamp that can be used. Gives 0 for any other, and sets `fieldEnd`. */
  readTimestamp(start: number): number {
    const bytes = this.#bytes;
    let seconds = 0;
    let at = start;
    for (let digit = bytes[at] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO) {
      seconds = seconds * 10 + digit;
    }
    this.fieldEnd = at;
    return seconds <= MAX_TIMESTAMP ? seconds : 0;
  }

  /** Reads a plain decimal into `value` and `signed`, and returns where it ends. */
  readNumber(start: number): number {
    const bytes = this.#bytes;
    const sign = bytes[start];
    this.signed = sign === MINUS || sign === PLUS;
    const firstDigit = this.signed ? start + 1 : start;
    let at = firstDigit;
    let mantissa = 0;
    let wrapped = 0;
    let dot = -1;
    for (; ; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) {
        mantissa = mantissa * 10 + digit;
        wrapped = (Math.imul(wrapped, 10) + digit) | 0;
      } else if (digit === DOT - ZERO && dot === -1) dot = at;
      else break;
    }
    const digits = at - firstDigit - (dot === -1 ? 0 : 1);
    const decimals = dot === -1 ? 0 : at - dot - 1;
    const magnitude =
      digits > EXACT_DIGITS ? longDecimal(mantissa, wrapped, decimals) : mantissa / POWERS_OF_TEN[decimals];
    if (digits === 0) this.value = Number.NaN;
    else if ((bytes[at] | LOWER_CASE_BIT) === LOWER_E || Number.isNaN(magnitude)) return this.#readAsText(start);
    else this.value = sign === MINUS ? -magnitude : magnitude;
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

  /** `word` is the one at the pipe before the type. Returns where the rate ends, or `pipe` if it must stay in the key. */
  #cutRate(pipe: number, word: number): number {
    const rate = this.readRate(word >>> 24 === AT ? pipe + 4 : pipe + 5);
    const after = this.#bytes[this.fieldEnd];
    if (rate === 0 || (after !== PIPE && after !== NEWLINE)) return pipe;
    this.rate = rate;
    return this.fieldEnd;
  }

  /** Ends the key with the pipe before the timestamp, which lies `offset` bytes into the words from `first` on. */
  #cutTimestamp(offset: number, first: number): void {
    const timestamp = this.readTimestamp(this.end - TIMESTAMP_DIGITS);
    if (timestamp === 0 || this.fieldEnd !== this.end) return;
    this.timestamp = timestamp;
    const { key } = this;
    const { words } = key;
    const last = first + (offset >> 2);
    let { hash } = key;
    for (let at = key.start + key.length - 1; at >= last; at--) hash = unmixWord(hash, words[at]);
    words[last] &= maskOfBytes((offset & 3) + 1);
    key.hash = mixWord(hash, words[last]);
    key.length = last + 1 - key.start;
  }

  /** From the end of the name to the first pipe or newline after it. */
  #scanValue(nameEnd: number): number {
    const bytes = this.#bytes;
    if (bytes[nameEnd] === NEWLINE) return nameEnd;
    this.valueStart = nameEnd + 1;
    let at = this.#readShortValue(nameEnd + 1) || this.readNumber(nameEnd + 1);
    if (bytes[at] !== PIPE) {
      this.value = Number.NaN;
      while (bytes[at] !== PIPE && bytes[at] !== NEWLINE) at++;
    }
    this.valueEnd = at;
    return at;
  }

  /** Like `readNumber`, for the usual value: a few digits with no sign, and then a pipe. Gives 0 for any other. */
  #readShortValue(start: number): number {
    const bytes = this.#bytes;
    let at = start;
    let mantissa = 0;
    let fraction = 0;
    for (; at < start + SHORT_VALUE_BYTES; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) mantissa = (Math.imul(mantissa, 10) + digit) | 0;
      else if (digit === DOT - ZERO && fraction === 0) fraction = at + 1;
      else break;
    }
    if (bytes[at] !== PIPE || at === start || at === fraction) return 0;
    this.signed = false;
    this.value = fraction === 0 ? mantissa : mantissa / POWERS_OF_TEN[at - fraction];
    return at;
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
