/** Writes to a stream whose reader may stop reading, such as stdout or a FIFO, within a bounded memory. */
import type { Writable } from "node:stream";
import type { Health } from "../model/component.ts";
import { MemoryClaim, MIB } from "../model/memory.ts";
import { mustWaitForRoom } from "./pipe-room.ts";

/** A reader that has taken nothing for this long has stopped. */
const BLOCKED_AFTER_MS = 2000;
/** What may wait. A reader that is only slower than a large flush gets more than one that has stopped. */
export const MAX_WAITING_BYTES = { blocked: 4 * MIB, reading: 64 * MIB };
const RECORD_OVERHEAD_BYTES = 400;
/** How often a long record asks whether the pipe has room for it. */
const ROOM_POLL_MS = { blocked: 100, reading: 1 };

type Output = Writable & { readonly fd?: number };

interface Waiting {
  readonly bytes: Uint8Array;
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
  next?: Waiting;
}

/**
 * The stream gets a record only when it has written the one before. It would otherwise join those that wait into one
 * write, which a full pipe cuts at any byte. For the same reason, a long record waits until the pipe has room for it.
 */
export class PipeWriter {
  readonly #stream: Output;
  readonly #name: string;
  readonly #health?: Health;
  readonly #memory = new MemoryClaim("queues");
  /** The records that the stream has been given and has not answered for. */
  readonly #writing = new Set<Waiting>();
  #first?: Waiting;
  #last?: Waiting;
  #roomTimer?: NodeJS.Timeout;
  #blockedTimer?: NodeJS.Timeout;
  #isBlocked = false;

  /** `name` is what errors and `health` call the stream. */
  constructor(stream: Output, name: string, health?: Health) {
    this.#stream = stream;
    this.#name = name;
    this.#health = health;
  }

  /** Resolves when the system has taken the whole record. Rejects if it fails, or if too much is waiting already. */
  write(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      const limit = MAX_WAITING_BYTES[this.#isBlocked ? "blocked" : "reading"];
      const cost = bytes.length + RECORD_OVERHEAD_BYTES;
      if (this.#memory.bytes === 0) this.#memory.add(cost);
      else if (this.#memory.bytes + cost > limit || !this.#memory.tryAdd(cost)) {
        throw new Error(`the reader of ${this.#name} does not keep up, and no more can wait for it`);
      }
      const record = { bytes, resolve, reject };
      if (this.#last === undefined) this.#first = record;
      else this.#last.next = record;
      this.#last = record;
      this.#advance();
    });
  }

  /** Rejects every record that is not written yet. The stream stays open. */
  abandon(reason: Error): void {
    for (let record = this.#take(); record !== undefined; record = this.#take()) this.#writing.add(record);
    for (const record of this.#writing) record.reject(reason);
    this.#writing.clear();
    this.#memory.release();
    clearTimeout(this.#roomTimer);
    this.#unblock();
  }

  #take(): Waiting | undefined {
    const record = this.#first;
    this.#first = record?.next;
    if (this.#first === undefined) this.#last = undefined;
    return record;
  }

  #advance(): void {
    clearTimeout(this.#roomTimer);
    while (this.#first !== undefined && (this.#writing.size === 0 || this.#stream.writableLength === 0)) {
      if (this.#lacksRoomFor(this.#first)) {
        this.#roomTimer = setTimeout(() => this.#advance(), ROOM_POLL_MS[this.#isBlocked ? "blocked" : "reading"]);
        break;
      }
      const record = this.#take() as Waiting;
      this.#writing.add(record);
      try {
        this.#stream.write(record.bytes, (error) => this.#finish(record, error));
      } catch (error) {
        this.#finish(record, error as Error);
      }
    }
    if (this.#first === undefined && (this.#writing.size === 0 || this.#stream.writableLength === 0)) return;
    this.#blockedTimer ??= setTimeout(() => this.#blockUnlessRead(), BLOCKED_AFTER_MS).unref();
  }

  #lacksRoomFor({ bytes }: Waiting): boolean {
    const { fd, destroyed } = this.#stream;
    return fd !== undefined && !destroyed && mustWaitForRoom(fd, bytes.length);
  }

  #finish(record: Waiting, error?: Error | null): void {
    // The stream emits the error next, which would end the process if nobody listened.
    if (error && this.#stream.listenerCount("error") === 0) this.#stream.once("error", () => {});
    if (!this.#writing.delete(record)) return;
    this.#memory.subtract(record.bytes.length + RECORD_OVERHEAD_BYTES);
    this.#unblock();
    if (error) record.reject(error);
    else record.resolve();
    this.#advance();
  }

  /** Timers run ahead of I/O, so after a long computation the stream first gets its turn. */
  #blockUnlessRead(): void {
    const timer = this.#blockedTimer;
    setImmediate(() => {
      if (timer !== this.#blockedTimer) return;
      this.#isBlocked = true;
      this.#health?.report(`blocked ${this.#name}`, `${this.#name} is blocked: its reader takes nothing`);
    });
  }

  #unblock(): void {
    clearTimeout(this.#blockedTimer);
    this.#blockedTimer = undefined;
    if (this.#isBlocked) this.#health?.clear(`blocked ${this.#name}`);
    this.#isBlocked = false;
  }
}
