/** Gives a line a second key, without what varies among a series' lines: rate, timestamp, tag order and dropped tags. */
import { NEWLINE } from "../../bytes.ts";
import { mixWord } from "../aggregate/key.ts";
import { isBlank } from "../parse/parsed-line.ts";
import { LooseTags, MAX_LOOSE_TAGS, UNREADABLE } from "./loose-tags.ts";
import type { ScannedLine } from "./scanned-line.ts";
import { KEPT, TagMasks, type Treatment } from "./tag-masks.ts";
import { AT, COLON, EACH_BYTE, indexOfLast, isLetter, maskThrough, matchBytes, PIPE, UPPER_T } from "./words.ts";

const HASH = 0x23;
const LOWER_C = 0x63;
const LOWER_E = 0x65;
const CARD = Buffer.from("card").readInt32LE();
const PIPES = PIPE * EACH_BYTE;

/** The first word of every loose key, and of no other. It also tells of a timestamp, and counts the origin fields. */
const LOOSE = (1 << 31) | NEWLINE;
const HAS_TIMESTAMP = 1 << 8;
const ORIGIN_FIELDS_SHIFT = 9;
const MAX_ORIGIN_FIELDS = 3;
/** How much longer than the line's own key its loose key can be, since each of its parts starts a word. */
export const MAX_EXTRA_WORDS = MAX_LOOSE_TAGS + MAX_ORIGIN_FIELDS + 3;

/**
 * The key is the line's prefix and name, its type, its origin fields and its tags. It reads only fields in their usual
 * form, after which the parser needs no closer look at any pipe, so lines with one loose key parse alike.
 */
export class LooseScanner {
  readonly tags: LooseTags;
  readonly masks = new TagMasks();
  /** The hash of the last line's name and type. */
  #name = 0;
  readonly #bytes: Buffer;
  readonly #view: DataView;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset);
    this.tags = new LooseTags(bytes, this.#view);
  }

  /** For a line that has a key. Sets its `hasLooseKey`, and with that its loose key, rate and timestamp. */
  scan(line: ScannedLine): boolean {
    const bytes = this.#bytes;
    let { end } = line;
    while (isBlank(bytes[end - 1])) end--;
    // For now the last field ends as the others do, which spares every loop a test.
    const after = bytes[end];
    bytes[end] = PIPE;
    line.hasLooseKey = this.#readFields(line, end);
    bytes[end] = after;
    return line.hasLooseKey;
  }

  /**
   * Scans the line, leaving out the values of the tags in `treatments`, here and in later lines of its name.
   * Returns false if the line has no loose key, or one that leaves out more.
   */
  learn(line: ScannedLine, treatments: ReadonlyMap<string, Treatment>): boolean {
    if (!this.scan(line)) return false;
    const { tags } = this;
    if (treatments.size === 0 && this.masks.of(this.#name).length === 0) return true;
    const text = this.#bytes.toString("latin1", line.start, line.end);
    const starts = Array.from(tags.starts.subarray(0, tags.count));
    const wanted = starts.map((start) => {
      const key = /^([^:,|]*):/.exec(text.slice(start - line.start))?.[1];
      return treatments.get(key ?? "") ?? KEPT;
    });
    if (wanted.every((treatment, i) => treatment === tags.treatments[i])) return true;
    const masks = starts.flatMap((start, i) => (wanted[i] === KEPT ? [] : [tags.maskOf(start) | wanted[i]]));
    if (masks.length > 0) this.masks.add(this.#name, masks);
    return this.scan(line) && wanted.every((one, i) => tags.treatments[i] === KEPT || tags.treatments[i] === one);
  }

  #readFields(line: ScannedLine, end: number): boolean {
    const bytes = this.#bytes;
    const { tags } = this;
    const { key, looseKey } = line;
    const { words } = looseKey;
    let at = line.valueEnd + 1;
    let type = bytes[at];
    if (!isLetter(type)) return false;
    if (isLetter(bytes[++at])) type |= bytes[at++] << 8;

    const start = key.start + line.looseOffset;
    let to = start + 1;
    for (let from = key.start; from < line.nameWordsEnd; from++) words[to++] = key.words[from];
    words[to++] = type;
    const name = mixWord(line.nameHash, type);
    const originStart = to;
    let originFields = 0;
    let hasTags = false;
    this.#name = name;
    tags.count = 0;
    tags.hash = 0;
    let rate = 0;
    let timestamp = 0;
    while (at < end) {
      if (at === UNREADABLE || bytes[at] !== PIPE) return false;
      const first = bytes[++at];
      if (first === HASH && !hasTags) {
        hasTags = true;
        at = tags.read(at, this.masks.of(name), name);
      } else if (first === AT && rate === 0) {
        rate = line.readRate(at + 1);
        at = rate === 0 ? UNREADABLE : line.fieldEnd;
      } else if (first === UPPER_T && timestamp === 0) {
        timestamp = line.readTimestamp(at + 1);
        at = timestamp === 0 ? UNREADABLE : line.fieldEnd;
      } else if (this.#isOriginField(at) && originFields++ < MAX_ORIGIN_FIELDS) {
        const fieldEnd = this.#copyField(at, words, to);
        to += ((fieldEnd - at) >> 2) + 1;
        at = fieldEnd;
      } else return false;
    }
    line.looseRate = rate === 0 ? 1 : rate;
    line.looseTimestamp = timestamp;

    words[start] = LOOSE | (timestamp === 0 ? 0 : HAS_TIMESTAMP) | (originFields << ORIGIN_FIELDS_SHIFT);
    let hash = mixWord(name, words[start]);
    for (let i = originStart; i < to; i++) hash = mixWord(hash, words[i]);
    looseKey.start = start;
    looseKey.length = tags.writeTo(words, to) - start;
    looseKey.hash = mixWord(hash, tags.hash);
    return true;
  }

  #isOriginField(at: number): boolean {
    const bytes = this.#bytes;
    if (bytes[at + 1] === COLON) return bytes[at] === LOWER_C || bytes[at] === LOWER_E;
    return this.#view.getInt32(at, true) === CARD && bytes[at + 4] === COLON;
  }

  /** Copies a field with its pipe, and returns where that is. */
  #copyField(start: number, words: Int32Array, first: number): number {
    for (let at = start, to = first; ; at += 4) {
      const word = this.#view.getInt32(at, true);
      const matches = matchBytes(word, PIPES);
      words[to++] = word & maskThrough(matches);
      if (matches !== 0) return at + indexOfLast(maskThrough(matches));
    }
  }
}
