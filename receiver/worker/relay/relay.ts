/** The relay stands between the readers and ingest, and copies or moves raw lines to other StatsD servers. */
import { setImmediate as nextTurn, setTimeout as pause } from "node:timers/promises";
import { type Accounts, type Reason, SLOT } from "../../accounts.ts";
import type { RaiseAlert } from "../../alerts.ts";
import { NEWLINE } from "../../bytes.ts";
import { expandPrefix, sharedPrefixLength } from "../parse/tallier.ts";
import { MAX_PACKET_BYTES, type PacketSink, type Sender } from "../transport/listen.ts";
import { Destination } from "./destination.ts";
import { chooseServer, hashName, hashServer, NO_TYPE, typeBitOf, typeBits } from "./placement.ts";
import type { RelaySettings } from "./settings.ts";

/** How long a packet waits for more lines. The native reader may keep the timer waiting for 200 ms more. */
const LINGER_MS = 20;
/** How long a close waits for queued lines to leave. */
const CLOSE_MS = 1000;
const SPACE = 0x20;
const CARET = 0x5e;
/** .NET's and PowerShell's UTF-8 writers start a stream with it. */
const BYTE_ORDER_MARK = 0xefbbbf;
const BYTE_ORDER_MARK_BYTES = 3;

interface Target {
  readonly types: number;
  readonly moves: boolean;
  readonly destinations: readonly Destination[];
  readonly serverHashes: Int32Array;
}

export class Relay implements PacketSink {
  readonly input: Buffer;
  readonly sendsOn = true;
  readonly #next: PacketSink;
  readonly #accounts: Accounts;
  readonly #targets: readonly Target[];
  readonly #destinations: readonly Destination[];
  readonly #choosesByType: boolean;
  /** Where each line of the packet at hand ends. */
  readonly #lineEnds = new Int32Array(MAX_PACKET_BYTES + 1);
  #hasCompressedLine = false;
  #timer: NodeJS.Timeout | undefined = undefined;

  constructor(settings: RelaySettings, next: PacketSink, accounts: Accounts, raise: RaiseAlert) {
    this.input = next.input;
    this.#next = next;
    this.#accounts = accounts;
    this.#targets = settings.map((target) => {
      const destinations = target.servers.map((server) => new Destination(server, target, accounts, raise));
      const serverHashes = Int32Array.from(destinations, ({ endpoint }) => hashServer(endpoint));
      return { types: typeBits(target.types), moves: target.moves, destinations, serverHashes };
    });
    this.#destinations = this.#targets.flatMap(({ destinations }) => destinations);
    this.#choosesByType = settings.some(({ types }) => types !== undefined);
  }

  get maxLineLength(): number {
    return this.#next.maxLineLength;
  }

  beginBatch(): void {
    this.#next.beginBatch();
  }

  endBatch(): void {
    this.#next.endBatch();
  }

  take(start: number, end: number, sender: Sender, isDatagram: boolean): void {
    this.queue(start, end, sender, isDatagram);
    this.settle();
  }

  queue(start: number, end: number, sender: Sender, isDatagram: boolean): void {
    this.#timer ??= setTimeout(() => this.#flush(), LINGER_MS);
    const count = this.#findLines(start, end);
    if (this.#hasCompressedLine) this.#queueExpanded(start, count, sender, isDatagram);
    else this.#next.queue(start, this.#relayLines(start, end, count, sender), sender, isDatagram);
  }

  settle(): void {
    this.#next.settle();
  }

  reject(reason: Reason, start: Buffer, sender: Sender): void {
    this.#next.reject(reason, start, sender);
  }

  /** Sends what it holds, if it can within a second, and counts the rest. */
  async close(): Promise<void> {
    const deadline = performance.now() + CLOSE_MS;
    do {
      this.#flush();
      await pause(1);
    } while (this.#timer !== undefined && performance.now() < deadline);
    clearTimeout(this.#timer);
    for (const destination of this.#destinations) destination.close();
    // Cancelled writes are reported when their sockets have closed, at the end of this turn.
    await nextTurn();
    await nextTurn();
  }

  #flush(): void {
    clearTimeout(this.#timer);
    for (const destination of this.#destinations) destination.flush();
    const isIdle = this.#destinations.every((destination) => destination.isIdle);
    this.#timer = isIdle ? undefined : setTimeout(() => this.#flush(), LINGER_MS);
  }

  #findLines(start: number, end: number): number {
    const { input } = this;
    let count = 0;
    this.#hasCompressedLine = false;
    input[end] = NEWLINE;
    for (let at = start; at < end; at++) {
      if (input[at] === CARET && sharedPrefixLength(input, at, end) !== -1) this.#hasCompressedLine = true;
      while (input[at] !== NEWLINE) at++;
      this.#lineEnds[count++] = at;
    }
    return count;
  }

  /** The lines that stay here close up over those that were moved. Returns where they end. */
  #relayLines(start: number, end: number, count: number, sender: Sender): number {
    const { input } = this;
    let movedBytes = 0;
    for (let index = 0, at = start; index < count; index++) {
      const lineEnd = this.#lineEnds[index];
      const next = Math.min(lineEnd + 1, end);
      if (this.#relayLine(at, lineEnd)) {
        this.#next.reject("moved_by_relay", input.subarray(at, lineEnd), sender);
        movedBytes += next - at;
      } else if (movedBytes > 0) input.copyWithin(at - movedBytes, at, next);
      at = next;
    }
    this.#accounts.values[SLOT.bytes] += movedBytes;
    return end - movedBytes;
  }

  /** Returns whether the line was moved. */
  #relayLine(start: number, end: number): boolean {
    const { input } = this;
    const hasMark =
      end - start >= BYTE_ORDER_MARK_BYTES && input.readUIntBE(start, BYTE_ORDER_MARK_BYTES) === BYTE_ORDER_MARK;
    let first = hasMark ? start + BYTE_ORDER_MARK_BYTES : start;
    while (first < end && input[first] <= SPACE) first++;
    if (first === end || end - start > this.#next.maxLineLength) return false;
    const type = this.#choosesByType ? typeBitOf(input, first, end) : NO_TYPE;
    let isMoved = false;
    for (const { types, moves, destinations, serverHashes } of this.#targets) {
      if ((types & type) === 0) continue;
      const chosen = destinations.length === 1 ? 0 : chooseServer(hashName(input, first, end), serverHashes);
      destinations[chosen].add(input, first, end);
      isMoved ||= moves;
    }
    return isMoved;
  }

  /** tallier's `^hh` refers to the line before it, which may be another once lines are moved or packed anew. */
  #queueExpanded(start: number, count: number, sender: Sender, isDatagram: boolean): void {
    const { input } = this;
    const packet = Buffer.from(input.subarray(start, this.#lineEnds[count - 1]));
    const ends = Array.from(this.#lineEnds.subarray(0, count), (end) => end - start);
    let previous: Buffer | undefined = Buffer.alloc(0);
    for (const [index, end] of ends.entries()) {
      const sent = packet.subarray(index === 0 ? 0 : ends[index - 1] + 1, end);
      const shared = sharedPrefixLength(sent, 0, sent.length);
      const line: Buffer | undefined =
        shared === -1 ? sent : isDatagram ? expandPrefix(sent, shared, previous ?? Buffer.alloc(0)) : undefined;
      previous = line;
      if (line === undefined) {
        this.#next.reject("bad_prefix", sent, sender);
        continue;
      }
      const lineEnd = start + line.copy(input, start);
      this.#lineEnds[0] = lineEnd;
      this.#next.take(start, this.#relayLines(start, lineEnd, 1, sender), sender, false);
    }
  }
}
