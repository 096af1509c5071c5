import { NEWLINE } from "../../bytes.ts";
import type { Key } from "../aggregate/key.ts";
import { expandPrefix, sharedPrefixLength } from "../parse/tallier.ts";
import { INPUT_BYTES, MAX_PACKET_BYTES, type PacketSink, type Sender } from "../transport/listen.ts";
import { MAX_EXTRA_WORDS } from "./loose-scanner.ts";
import { ScannedLine } from "./scanned-line.ts";
import type { Senders } from "./senders.ts";

/** Enough for reads from memory to overlap, and few enough that what they bring is still there when it is used. */
export const MAX_QUEUED_LINES = 64;
/** The queue also settles when its keys take this many words. There is room for the longest key beyond that. */
const MAX_KEY_WORDS = 4096;
const LONGEST_KEY_WORDS = (MAX_PACKET_BYTES + 1025) / 4;
/** tallier's expanded lines go after the readers' part of the input. */
const EXPANDED = INPUT_BYTES;
const EXPANDED_BYTES = 2048;

export interface LineTaker extends Pick<PacketSink, "reject"> {
  maxLineLength(): number;
  /** The lines are reused once it returns. */
  takeLines(lines: readonly ScannedLine[], count: number): void;
}

/** Cuts packets into scanned lines, and passes them on in order, many at a time. */
export class LineQueue {
  readonly input = Buffer.alloc(INPUT_BYTES + EXPANDED_BYTES);
  /** It is set before the first packet. */
  senders!: Senders;
  /** The keys of the lines, in their order. */
  readonly keys: readonly Key[];
  readonly #lines: readonly ScannedLine[];
  readonly #taker: LineTaker;
  #count = 0;
  #keyWords = 0;

  constructor(taker: LineTaker) {
    const view = new DataView(this.input.buffer);
    const keyWords = new Int32Array(MAX_KEY_WORDS + LONGEST_KEY_WORDS);
    const looseWords = new Int32Array(keyWords.length + MAX_QUEUED_LINES * MAX_EXTRA_WORDS);
    this.#lines = Array.from(
      { length: MAX_QUEUED_LINES },
      (_, i) => new ScannedLine(this.input, view, keyWords, looseWords, i * MAX_EXTRA_WORDS),
    );
    this.keys = this.#lines.map(({ key }) => key);
    this.#taker = taker;
  }

  add(start: number, end: number, sender: Sender, isDatagram: boolean): void {
    const { input } = this;
    if (this.senders.areApart) this.senders.identify(sender);
    input[end] = NEWLINE;
    let previousStart = start;
    let previousEnd = start;
    for (let at = start; at < end; ) {
      const line = this.#scan(at, sender);
      const shared = sharedPrefixLength(input, at, line.end);
      at = line.end + 1;
      // A stream has no datagram for a prefix to refer within.
      if (shared === -1) this.#keep(line);
      else this.#expand(line, shared, isDatagram ? input.subarray(previousStart, previousEnd) : undefined);
      previousStart = line.start;
      previousEnd = line.end;
    }
  }

  settle(): void {
    if (this.#count > 0) this.#taker.takeLines(this.#lines, this.#count);
    this.#count = 0;
    this.#keyWords = 0;
  }

  #scan(start: number, sender: Sender): ScannedLine {
    const line = this.#lines[this.#count];
    const { prefix, process } = this.senders;
    line.scan(start, this.#keyWords, prefix);
    // Storing an object costs more than comparing one.
    if (line.sender !== sender) line.sender = sender;
    if (line.process !== process) line.process = process;
    return line;
  }

  #keep(line: ScannedLine): void {
    this.#keyWords += line.key.length;
    if (++this.#count === MAX_QUEUED_LINES || this.#keyWords > MAX_KEY_WORDS) this.settle();
  }

  /** Replaces a `^hh` line with the one that it stands for. One that cannot be expanded is left empty. */
  #expand(line: ScannedLine, shared: number, previous: Buffer | undefined): void {
    const { input } = this;
    const compressed = input.subarray(line.start, line.end);
    const expanded = previous && expandPrefix(compressed, shared, previous);
    if (expanded === undefined) {
      this.#taker.reject(
        compressed.length > this.#taker.maxLineLength() ? "line_too_long" : "bad_prefix",
        compressed,
        line.sender,
      );
      line.end = line.start;
      return;
    }
    input[EXPANDED + expanded.copy(input, EXPANDED)] = NEWLINE;
    this.#keep(this.#scan(EXPANDED, line.sender));
    // There is room for one expanded line only.
    this.settle();
  }
}
