/**
 * Waking up costs more than reading a datagram does, so a reader that has emptied its socket pauses before it looks
 * again, and then finds many. The pause is no longer than a burst would need to fill the socket's buffer.
 */
import { setImmediate as nextTurn } from "node:timers/promises";

/** A million small datagrams a second: Linux charges about 830 bytes for each, against twice the buffer's size. */
const BURST_BYTES_PER_MS = 500_000;
const MAX_PAUSE_MS = 8;

export function pauseFor(bufferBytes: number): number {
  return Math.min(bufferBytes / BURST_BYTES_PER_MS, MAX_PAUSE_MS);
}

/**
 * Above this rate a whole pause would use up the room that the socket needs while another thread has the core, and the
 * wake-ups that it saves no longer matter.
 */
const BUSY_DATAGRAMS_PER_MS = 125;

/** The pause after a reader has taken `datagrams` that arrived within `elapsedMs`. */
export function pauseAtRate(pauseMs: number, datagrams: number, elapsedMs: number): number {
  return pauseMs * Math.min((BUSY_DATAGRAMS_PER_MS * elapsedMs) / datagrams, 1);
}

/**
 * After a pause, the processor's caches hold nothing of the reader's code and tables, and refilling them costs as much
 * as hundreds of lines do. Asking how full the socket is costs far less. So while little arrives, several pauses go by
 * before a read, and a burst still finds nearly all of the buffer free.
 */
const MAX_PAUSES = 12;
const READ_AT_FILL = 1 / 16;

/** Whether to read after this many pauses, the last of which took the buffer from one fill to another. */
export function isReadDue(pauses: number, fillBefore: number, fill: number): boolean {
  return pauses >= MAX_PAUSES || fill >= READ_AT_FILL || fill <= fillBefore;
}

const neverChanges = new Int32Array(new SharedArrayBuffer(4));
/** Accepting a connection, and then reading it, each take a turn of the event loop. */
const QUIET_TURNS = 3;

/** The pause for readers that Node's event loop drives. It blocks the thread, which has nothing else to do. */
export class Pacer {
  pauseMs = 0;
  readonly #fullTurn: number;
  #amount = 0;
  #total = 0;
  #draining = false;

  /** A turn of the event loop that reads `fullTurn` or more may have left something behind, so no pause follows it. */
  constructor(fullTurn: number) {
    this.#fullTurn = fullTurn;
  }

  note(amount: number): void {
    if (this.#amount === 0) setImmediate(() => this.#endTurn());
    this.#amount += amount;
    this.#total += amount;
  }

  /** Lets the event loop run until it reads nothing more. */
  async drain(maxMs: number): Promise<void> {
    const deadline = performance.now() + maxMs;
    this.#draining = true;
    for (let quiet = 0; quiet < QUIET_TURNS && performance.now() < deadline; ) {
      const before = this.#total;
      await nextTurn();
      quiet = this.#total === before ? quiet + 1 : 0;
    }
    this.#draining = false;
  }

  #endTurn(): void {
    if (this.#amount < this.#fullTurn && !this.#draining) Atomics.wait(neverChanges, 0, 0, this.pauseMs);
    this.#amount = 0;
  }
}
