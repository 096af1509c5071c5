import { isUtf8 } from "node:buffer";
import { type Accounts, type Reason, SLOT } from "../accounts.ts";
import { type AggregationSettings, Aggregator, type Refusal } from "../aggregate/aggregator.ts";
import type { Chunk } from "../aggregate/chunk.ts";
import { Flusher } from "../aggregate/flusher.ts";
import { NOT_FOUND } from "../aggregate/key-table.ts";
import { Kind } from "../aggregate/profile.ts";
import type { MappingSettings } from "../mapping/mapper.ts";
import { LineParser } from "../parse/line.ts";
import type { ParsedLine, ParseOptions } from "../parse/parsed-line.ts";
import { expandPrefix, sharedPrefixLength } from "../parse/tallier.ts";
import { INPUT_BYTES, type PacketSink, type Sender } from "../transport/listen.ts";
import { FLAGS, KIND_MASK, PACKABLE } from "./route-cache.ts";
import { Router } from "./router.ts";
import { COLON, LineScanner, NEWLINE } from "./scanner.ts";
import type { Witness } from "./witness.ts";

export interface IngestSettings extends ParseOptions, MappingSettings, AggregationSettings {
  readonly maxLineLength: number;
  readonly maxCacheBytes: number;
  /** Keep each sender's series apart. */
  readonly bySender: boolean;
}

/** What became of a line: undefined if it was accepted. A blank line is no line. */
type Outcome = Refusal | "blank";

/** tallier's expanded lines go after the readers' part of the input. */
const EXPANDED = INPUT_BYTES;
const EXPANDED_BYTES = 2048;

/**
 * Turns packets into aggregated series, accounting for every line.
 *
 * A line takes the cached route when the scanner finds its bytes, less the value, in the route cache. Any other line
 * takes the full route, through the parser and the mapper, which may leave it in the cache for the next time.
 */
export class Ingest implements PacketSink {
  readonly input = Buffer.alloc(INPUT_BYTES + EXPANDED_BYTES);
  readonly aggregator: Aggregator;
  readonly flusher: Flusher;
  maxLineLength: number;
  readonly #scanner = new LineScanner(this.input);
  readonly #router: Router;
  readonly #accounts: Accounts;
  readonly #witness: Witness;
  #parser: LineParser;
  #bySender = false;
  #senderIp = "";

  /** `handOn` takes a chunk ahead of the flush, or returns false if it has no room for one. */
  constructor(settings: IngestSettings, accounts: Accounts, witness: Witness, handOn: (take: () => Chunk) => boolean) {
    this.#accounts = accounts;
    this.#witness = witness;
    this.aggregator = new Aggregator(settings, {
      raise: (alert, name) => witness.alert(alert, name),
      handOnTimed: () => handOn(() => this.flusher.flushTimed()),
    });
    this.flusher = new Flusher(this.aggregator);
    this.#router = new Router(settings, this.aggregator, accounts);
    this.#parser = new LineParser(settings);
    this.maxLineLength = settings.maxLineLength;
    this.configure(settings);
  }

  /** Applies to the lines from now on. The series and the open interval stay. */
  configure(settings: IngestSettings): void {
    this.#parser = new LineParser(settings);
    this.maxLineLength = settings.maxLineLength;
    this.#bySender = settings.bySender;
    this.#setSender("");
    this.aggregator.configure(settings);
    this.#router.configure(settings, settings.maxCacheBytes);
  }

  beginBatch(): void {
    this.aggregator.nowMs = Date.now();
  }

  endBatch(): void {
    this.#accounts.values[SLOT.series] = this.aggregator.series.index.size;
    this.#accounts.values[SLOT.cacheBytes] = this.#router.cache.table.bytes;
  }

  take(start: number, end: number, sender: Sender, isDatagram: boolean): void {
    const { input } = this;
    const scanner = this.#scanner;
    if (this.#bySender && sender.ip() !== this.#senderIp) this.#setSender(sender.ip());
    input[end] = NEWLINE;
    let accepted = 0;
    let previousStart = start;
    let previousEnd = start;
    for (let at = start; at < end; ) {
      let lineStart = at;
      let scanned = scanner.scan(at);
      const next = scanner.end + 1;
      const shared = sharedPrefixLength(input, at, scanner.end);
      if (shared !== -1 && isDatagram && this.#expand(at, shared, previousStart, previousEnd)) {
        lineStart = EXPANDED;
        scanned = scanner.scan(EXPANDED);
      }
      const badPrefix = shared !== -1 && lineStart === at;
      const outcome = this.#takeLine(lineStart, scanned, badPrefix, sender);
      if (outcome === undefined) accepted++;
      if (outcome !== undefined || this.#witness.isTapped) this.#tell(lineStart, scanner.end, sender, outcome);
      previousStart = lineStart;
      previousEnd = badPrefix ? lineStart : scanner.end;
      at = next;
    }
    const { values } = this.#accounts;
    values[SLOT.accepted] += accepted;
    values[SLOT.packets]++;
    values[SLOT.bytes] += end - start;
  }

  reject(reason: Reason, start: Buffer, sender: Sender): void {
    this.#witness.saw(start, 0, start.length, sender, reason);
  }

  /** Yields every chunk of the open interval but the last, which it returns. */
  *flush(nowMs: number): Generator<Chunk, Chunk> {
    const accepted = this.#accounts.get("accepted");
    const last = yield* this.flusher.flush(nowMs);
    this.#accounts.set("flushedLines", accepted);
    this.#router.cache.tidy(this.flusher.expired);
    this.endBatch();
    return last;
  }

  #takeLine(start: number, scanned: boolean, badPrefix: boolean, sender: Sender): Outcome {
    const scanner = this.#scanner;
    const router = this.#router;
    if (scanner.end - start > this.maxLineLength) return "line_too_long";
    if (badPrefix) return "bad_prefix";
    const entry = scanned ? router.cache.find(scanner.key) : NOT_FOUND;
    if (entry === NOT_FOUND) return this.#takeUnknown(start, scanned, sender);

    const flags = router.cache.table.words[entry + FLAGS];
    if ((flags & KIND_MASK) === Kind.SET) {
      const member = scanner.member();
      if (member !== undefined) return router.followWithMember(entry, member);
    } else if (!Number.isNaN(scanner.value)) {
      return router.followWithNumber(entry, scanner.value, scanner.signed);
    } else if (flags & PACKABLE && this.#isPacked()) {
      return this.#takePacked(entry);
    }
    return this.#takeUnknown(start, false, sender);
  }

  /** One bad piece rejects a packed line whole, so all are checked before any is added. */
  #isPacked(): boolean {
    const { input } = this;
    const scanner = this.#scanner;
    for (let at = scanner.valueStart; ; at++) {
      at = scanner.readNumber(at);
      if (Number.isNaN(scanner.value)) return false;
      if (input[at] !== COLON) return at === scanner.valueEnd;
    }
  }

  #takePacked(entry: number): Refusal {
    const scanner = this.#scanner;
    const router = this.#router;
    let firstRefusal: Refusal;
    for (let at = scanner.valueStart; at < scanner.valueEnd; at++) {
      at = scanner.readNumber(at);
      const refusal = router.followWithNumber(entry, scanner.value, scanner.signed);
      firstRefusal ??= refusal;
    }
    return firstRefusal;
  }

  /** The full route. With `hasKey`, the scanner's key is new to the cache and may be given this line's route. */
  #takeUnknown(start: number, hasKey: boolean, sender: Sender): Outcome {
    const { input } = this;
    const scanner = this.#scanner;
    const router = this.#router;
    const text = input.toString("utf8", start, scanner.end);
    const line = this.#parser.parse(text);
    if (line === undefined) return "blank";
    if (text.includes("\ufffd") && !isUtf8(input.subarray(start, scanner.end))) line.repair("invalid_utf8");

    const lineRoute =
      hasKey && this.#standsForOthers(line) ? router.makeRoute(scanner.key, line, line.samples[0], this.#senderIp) : -1;
    let firstRefusal: Refusal = line.fault;
    for (const sample of line.samples) {
      const entry = lineRoute === -1 ? router.routeByText(line, sample, this.#senderIp) : lineRoute;
      const refusal = router.follow(entry, sample, line.timestamp);
      firstRefusal ??= refusal;
    }
    if (line.notice !== undefined) this.#witness.notice(line.notice, sender);
    if (firstRefusal === undefined) {
      for (const repair of line.repairs) this.#accounts.add(`repaired.${repair}`);
    }
    return firstRefusal;
  }

  /** Whether every line with the scanner's key and a plain value means what this one does. */
  #standsForOthers(line: ParsedLine): boolean {
    const scanner = this.#scanner;
    const type = line.samples[0]?.type;
    if (line.template === "none" || line.fault !== undefined || line.repairs.length > 0) return false;
    if (type === undefined || type === "text_count" || line.timestamp !== 0) return false;
    if (type === "set") return scanner.member() !== undefined;
    return !Number.isNaN(scanner.value) || (line.template === "packed" && this.#isPacked());
  }

  /** Writes out the `^hh` line that the scanner has just found the end of. */
  #expand(start: number, shared: number, previousStart: number, previousEnd: number): boolean {
    const { input } = this;
    const line = expandPrefix(
      input.subarray(start, this.#scanner.end),
      shared,
      input.subarray(previousStart, previousEnd),
    );
    if (line !== undefined) input[EXPANDED + line.copy(input, EXPANDED)] = NEWLINE;
    return line !== undefined;
  }

  #tell(start: number, end: number, sender: Sender, outcome: Outcome): void {
    if (outcome !== "blank") this.#witness.saw(this.input, start, end, sender, outcome);
  }

  #setSender(ip: string): void {
    this.#senderIp = ip;
    this.#scanner.setSender(ip);
  }
}
