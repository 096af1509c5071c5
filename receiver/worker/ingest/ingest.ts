/** Takes each line of a packet to its series, by the cached route or the full one. */
import { isUtf8 } from "node:buffer";
import { isDeepStrictEqual } from "node:util";
import { type Accounts, type Reason, SLOT } from "../../accounts.ts";
import { Aggregator, type Refusal } from "../aggregate/aggregator.ts";
import type { Chunk } from "../aggregate/chunk.ts";
import type { Grouping } from "../aggregate/flush-order.ts";
import { Flusher } from "../aggregate/flusher.ts";
import { NOT_FOUND } from "../aggregate/key-table.ts";
import { Kind } from "../aggregate/profile.ts";
import type { SentNames } from "../inspect/sent-names.ts";
import type { DeletedAttributes } from "../mapping/early-deletion.ts";
import { LineParser } from "../parse/line.ts";
import { ParsedLine } from "../parse/parsed-line.ts";
import type { PacketSink, Sender } from "../transport/listen.ts";
import { LineQueue } from "./line-queue.ts";
import type { LineRecorder } from "./line-recorder.ts";
import { LooseScanner } from "./loose-scanner.ts";
import { FLAGS, KIND_MASK, PACKABLE, REPAIR_BITS } from "./route-cache.ts";
import { RouteFinder } from "./route-finder.ts";
import { Router, repairBitsOf } from "./router.ts";
import type { ScannedLine } from "./scanned-line.ts";
import { Senders } from "./senders.ts";
import type { Downstream, IngestSettings } from "./settings.ts";

/** What became of a line: undefined if it was accepted. A blank line is no line. */
type Outcome = Refusal | "blank";

/**
 * Turns packets into aggregated series, accounting for every line.
 *
 * A line takes the cached route when its key is in the route cache, or else when its loose key is.
 * Any other line takes the full route, through the parser and the mapper, which may leave it in the cache.
 */
export class Ingest implements PacketSink {
  readonly #queue: LineQueue = new LineQueue({
    maxLineLength: () => this.maxLineLength,
    takeLines: (lines, count) => this.#takeLines(lines, count),
    reject: (reason, start, sender) => this.reject(reason, start, sender),
  });
  readonly input = this.#queue.input;
  readonly aggregator: Aggregator;
  readonly flusher: Flusher;
  maxLineLength = 0;
  readonly #loose = new LooseScanner(this.input);
  readonly #finder: RouteFinder;
  readonly #router: Router;
  readonly #accounts: Accounts;
  readonly #recorder: LineRecorder;
  #parser!: LineParser;
  #settings!: IngestSettings;
  #deleted: DeletedAttributes | undefined = undefined;

  /** `handOn` takes a chunk ahead of the flush, or returns false if it has no room for one. */
  constructor(
    settings: IngestSettings,
    accounts: Accounts,
    recorder: LineRecorder,
    handOn: (take: () => Chunk) => boolean,
  ) {
    this.#accounts = accounts;
    this.#recorder = recorder;
    this.aggregator = new Aggregator(settings, {
      raise: (alert, name, tag) => recorder.alert(alert, name, tag),
      handOnTimed: () => handOn(() => this.flusher.flushTimed()),
    });
    this.flusher = new Flusher(this.aggregator);
    this.#router = new Router(this.aggregator, accounts, this.#loose);
    this.#finder = new RouteFinder(this.#router.cache, this.#loose);
    this.configure(settings);
  }

  get sentNames(): SentNames {
    return this.#router.sentNames;
  }

  /** Applies to the lines from now on. The series and the open interval stay. */
  configure(settings: IngestSettings): void {
    this.#settings = settings;
    this.#parser = new LineParser(settings);
    this.#recorder.configure(settings);
    this.maxLineLength = settings.maxLineLength;
    this.#queue.senders?.detector?.close();
    this.#queue.senders = new Senders(settings);
    this.#recorder.originOf = this.#queue.senders.detector && ((text, sender) => this.#originOf(text, sender));
    this.aggregator.configure(settings);
    this.#loose.tags.admitted = this.aggregator.series.admittedValues;
    this.#router.configure(settings, this.#deleted);
  }

  setDownstream({ seriesCost, deletedAttributes }: Downstream): void {
    this.aggregator.series.memory.setCost(seriesCost);
    if (isDeepStrictEqual(deletedAttributes, this.#deleted)) return;
    this.#deleted = deletedAttributes;
    this.#router.configure(this.#settings, deletedAttributes);
  }

  beginBatch(): void {
    this.aggregator.nowMs = Date.now();
    if (this.#queue.senders.detector?.hasChanged()) this.#router.cache.clear(this.#settings.maxCacheBytes);
  }

  endBatch(): void {
    this.#router.cache.fitBudget();
    this.#accounts.values[SLOT.series] = this.aggregator.series.index.size;
    this.#accounts.values[SLOT.cacheBytes] = this.#router.cache.table.bytes;
  }

  take(start: number, end: number, sender: Sender, isDatagram: boolean): void {
    this.queue(start, end, sender, isDatagram);
    this.settle();
  }

  queue(start: number, end: number, sender: Sender, isDatagram: boolean): void {
    this.#accounts.values[SLOT.packets]++;
    this.#accounts.values[SLOT.bytes] += end - start;
    this.#queue.add(start, end, sender, isDatagram);
  }

  settle(): void {
    this.#queue.settle();
  }

  reject(reason: Reason, start: Buffer, sender: Sender): void {
    this.#recorder.record(start, 0, start.length, sender, reason);
  }

  /** Yields every chunk of the open interval but the last, which it returns. */
  *flush(nowMs: number, grouping: Grouping = "metric"): Generator<Chunk, Chunk> {
    const accepted = this.#accounts.get("accepted");
    const last = yield* this.flusher.flush(nowMs, grouping);
    this.#accounts.set("flushedLines", accepted);
    this.#router.cache.tidy(this.flusher.expired);
    this.endBatch();
    return last;
  }

  #takeLines(lines: readonly ScannedLine[], count: number): void {
    const recorder = this.#recorder;
    if (count > 1) this.#finder.prefetch(lines, this.#queue.keys, count);
    let accepted = 0;
    for (let i = 0; i < count; i++) {
      const line = lines[i];
      const outcome = this.#takeLine(line);
      if (outcome === undefined) accepted++;
      else if (outcome === "blank") continue;
      if (outcome !== undefined || recorder.isTapped)
        recorder.record(this.input, line.start, line.end, line.sender, outcome);
    }
    this.#accounts.values[SLOT.accepted] += accepted;
  }

  #takeLine(line: ScannedLine): Outcome {
    const router = this.#router;
    if (line.end - line.start > this.maxLineLength) return "line_too_long";
    const entry = line.hasKey ? this.#finder.find(line) : NOT_FOUND;
    if (entry === NOT_FOUND) return this.#takeUnknown(line, line.hasKey);

    const { words } = router.cache.table;
    const flags = words[entry + FLAGS];
    const repairBits = words[entry + REPAIR_BITS];
    let refusal: Refusal;
    if ((flags & KIND_MASK) === Kind.SET) {
      const member = line.member();
      if (member === undefined) return this.#takeUnknown(line, false);
      refusal = router.followWithMember(entry, member);
    } else if (!Number.isNaN(line.value)) refusal = router.followWithNumber(entry, line);
    else if (flags & PACKABLE && line.isPacked()) refusal = this.#takePacked(line, entry);
    else return this.#takeUnknown(line, false);
    if (repairBits !== 0 && refusal === undefined) router.countRepairs(repairBits);
    return refusal;
  }

  #takePacked(line: ScannedLine, entry: number): Refusal {
    let firstRefusal: Refusal;
    for (let at = line.valueStart; at < line.valueEnd; at++) {
      at = line.readNumber(at);
      const refusal = this.#router.followWithNumber(entry, line);
      firstRefusal ??= refusal;
    }
    return firstRefusal;
  }

  /** The full route. With `keyIsNew`, the line's key is not in the cache and may be given this line's route. */
  #takeUnknown(scanned: ScannedLine, keyIsNew: boolean): Outcome {
    const { start, end } = scanned;
    const router = this.#router;
    const text = this.input.toString("utf8", start, end);
    const line = this.#parser.parse(text);
    if (line === undefined) return "blank";
    if (text.includes("\ufffd") && !isUtf8(this.input.subarray(start, end))) line.repair("invalid_utf8");
    const origin = this.#queue.senders.take(line, scanned.sender, scanned.process);

    const refusal =
      keyIsNew && isCacheable(line, scanned) && (line.timestamp === scanned.timestamp || this.#loose.scan(scanned))
        ? router.followNew(scanned, line, origin)
        : router.followByText(line, origin);
    const firstRefusal = line.fault ?? refusal;
    if (line.notice !== undefined) this.#recorder.notice(line.notice, scanned.sender, origin);
    if (firstRefusal === undefined) {
      router.countRepairs(repairBitsOf(line.repairs));
      if (line.skipped.length > 0) this.#recorder.alert("skipped_part", () => text);
    }
    return firstRefusal;
  }

  /** For a line that is shown to someone. Its route does not tell, so it is parsed once more. */
  #originOf(text: string, sender: Sender): string {
    return this.#queue.senders.take(this.#parser.parse(text) ?? new ParsedLine(), sender, sender.origin?.());
  }
}

/** Whether every line with the same key and a plain value means what this one does. A plain value needs no repair. */
function isCacheable(line: ParsedLine, scanned: ScannedLine): boolean {
  const type = line.samples[0]?.type;
  if (line.template === "none" || line.fault !== undefined) return false;
  if (type === undefined || type === "text_count") return false;
  if (type === "set") return scanned.member() !== undefined;
  return !Number.isNaN(scanned.value) || (line.template === "packed" && scanned.isPacked());
}
