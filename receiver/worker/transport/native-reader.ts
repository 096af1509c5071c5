import { DatagramBatch } from "./datagram-batch.ts";
import { DropCounter } from "./drops.ts";
import type { Libc } from "./libc.ts";
import {
  type Binding,
  type ListenSettings,
  type OpenSockets,
  type Reader,
  type ReaderContext,
  SLOTS,
  STOP_WAITING,
} from "./listen.ts";
import {
  bufferFill,
  enlargeBuffer,
  grantedBuffer,
  kernelDrops,
  openSockets,
  passCredentials,
  refuseDatagrams,
  unixQueueLength,
} from "./native-socket.ts";
import { isReadDue, pauseAtRate, pauseFor } from "./pacing.ts";
import type { SenderProcesses } from "./sender-processes.ts";

/** How long the event loop may be kept waiting: soon after a packet, and when idle. Only timers wait, since calls wake it. */
const MAX_TURN_MS = 100;
const IDLE_MS = 2000;
/** How long a flooded reader goes without checking for a wake-up. */
const MAX_DRAIN_MS = 4;
/** After other work on its thread, such as a flush that is not compiled yet, it may catch up for this many times as long. */
const CATCH_UP_FACTOR = 3;
/** How often it makes sure that its sockets have room. */
const RELIEF_MS = 1;
/** A Unix socket is full when its queue is, or its sender's buffer: these are their worth in bytes of a UDP buffer. */
const BYTES_PER_QUEUED = 200;
const UNIX_SENDER_BYTES = 50_000;
/** Below this, a pause would last as long as the timer's slack and not as long as was asked. */
const MIN_PAUSE_MS = 0.05;
/** Of the sockets whose file was deleted, this many are kept for the clients that are connected to them. */
const MAX_UNLINKED = 2;
const POLLIN = 1;
/** In a `timespec`. */
const NANOSECONDS = 1;

interface Parts {
  readonly opened: OpenSockets;
  readonly wakeFd: number;
  readonly processes: SenderProcesses | undefined;
}

function timespec(ms: number): BigInt64Array {
  return BigInt64Array.of(BigInt(Math.floor(ms / 1000)), BigInt(Math.round((ms % 1000) * 1e6)));
}

/**
 * Reads datagram sockets in batches, pausing in between.
 *
 * It waits in `ppoll` on its own thread, outside the event loop: an asynchronous wait would hold one of the four
 * threads that the whole process shares for files, DNS and gzip. The main thread writes to an eventfd with
 * each call, which ends any wait at once.
 */
export class NativeReader implements Reader {
  binding: Binding;
  readonly #libc: Libc;
  readonly #context: ReaderContext;
  readonly #settings: ListenSettings;
  readonly #wakeFd: number;
  readonly #processes: SenderProcesses | undefined;
  /** One for each socket, the oldest first. */
  readonly #batches: DatagramBatch[] = [];
  readonly #drops: DropCounter;
  /** `struct pollfd` for the eventfd and then for each socket, two words each. */
  #polled = new Int32Array(0);
  readonly #pauseMs: number;
  readonly #pause = timespec(0);
  readonly #turn = timespec(MAX_TURN_MS);
  readonly #idle = timespec(IDLE_MS);
  readonly #now = timespec(0);
  readonly #wakeUps = new BigInt64Array(1);
  #lastReadMs = 0;
  #leftMs = performance.now();
  /** When the sockets were last emptied, and how many datagrams have been read since. */
  #emptiedMs = 0;
  #datagrams = 0;
  #next: NodeJS.Immediate;

  constructor(libc: Libc, settings: ListenSettings, context: ReaderContext, { opened, wakeFd, processes }: Parts) {
    const { sockets, ...place } = opened;
    const isUnix = settings.transport === "unixgram";
    if (opened.isActivated) for (const fd of sockets) enlargeBuffer(libc, fd, settings.bufferBytes);
    const bufferBytes = grantedBuffer(libc, sockets[0]);
    const pauseMs = pauseFor(isUnix ? Math.min(unixQueueLength() * BYTES_PER_QUEUED, UNIX_SENDER_BYTES) : bufferBytes);
    this.#libc = libc;
    this.#context = context;
    this.#settings = settings;
    this.#wakeFd = wakeFd;
    this.#processes = processes;
    this.binding = { ...place, reader: "recvmmsg", bufferBytes };
    this.#add(sockets);
    const countDrops = (): number => this.#batches.reduce((sum, { fd }) => sum + kernelDrops(libc, fd), 0);
    this.#drops = new DropCounter(context.accounts, countDrops, opened.isActivated);
    this.#pauseMs = pauseMs;
    this.#next = setImmediate(() => this.#run());
  }

  drain(maxMs: number): void {
    this.#read(maxMs);
    this.#drops.update();
  }

  async bindAgain(): Promise<void> {
    const { sockets, file } = await openSockets(this.#libc, { ...this.#settings, reusePort: false });
    this.#read(MAX_DRAIN_MS);
    for (const batch of this.#batches.splice(0, this.#batches.length - MAX_UNLINKED)) this.#closeSocket(batch);
    this.binding = { ...this.binding, file };
    this.#add(sockets);
  }

  refuseNew(): void {
    for (const { fd } of this.#batches) refuseDatagrams(this.#libc, fd);
  }

  close(): void {
    clearImmediate(this.#next);
    this.#drops.stop();
    for (const batch of this.#batches) this.#closeSocket(batch);
    this.#processes?.close();
  }

  #add(added: readonly number[]): void {
    const isUnix = this.#settings.transport === "unixgram";
    for (const fd of added) {
      if (this.#processes !== undefined) passCredentials(this.#libc, fd);
      this.#batches.push(new DatagramBatch(this.#libc, fd, this.#context, isUnix, this.#processes));
    }
    const sockets = this.#batches.map(({ fd }) => fd);
    this.#polled = Int32Array.from([this.#wakeFd, ...sockets].flatMap((fd) => [fd, POLLIN]));
    this.binding = { ...this.binding, descriptors: { sockets, wakeFd: this.#wakeFd } };
  }

  #closeSocket(batch: DatagramBatch): void {
    while (batch.hasBacklog) batch.read();
    this.#libc.close(batch.fd);
  }

  #run(): void {
    const start = performance.now();
    const catchUpMs = Math.min((start - this.#leftMs) * CATCH_UP_FACTOR, MAX_TURN_MS);
    for (let now = start, woken = false; !woken && now < start + MAX_TURN_MS; now = performance.now()) {
      const outcome = this.#read(Math.max(start + catchUpMs - now, MAX_DRAIN_MS));
      if (outcome !== "nothing") this.#lastReadMs = now;
      if (outcome === "flooded") woken = this.#wait(1, this.#now);
      else if (outcome === "emptied" && this.#pauseMs >= MIN_PAUSE_MS) woken = this.#pauseUntilDue();
      else woken = this.#wait(this.#polled.length / 2, now - this.#lastReadMs < MAX_TURN_MS ? this.#turn : this.#idle);
    }
    this.#leftMs = performance.now();
    if (this.#wakeUps[0] < STOP_WAITING) this.#next = setImmediate(() => this.#run());
  }

  #read(maxMs: number): "nothing" | "emptied" | "flooded" {
    const start = performance.now();
    let total = 0;
    let more = true;
    const { sink } = this.#context;
    sink.beginBatch();
    for (let now = start, relievedAt = start; more && now - start < maxMs; ) {
      more = false;
      for (const batch of this.#batches) {
        const hadBacklog = batch.hasBacklog;
        const count = batch.read();
        total += count;
        more ||= count === SLOTS || hadBacklog;
      }
      now = performance.now();
      if (!more || now - relievedAt < RELIEF_MS) continue;
      for (const batch of this.#batches) batch.moveToBacklogIfFilling();
      relievedAt = now;
    }
    sink.endBatch();
    this.#datagrams += total;
    return more ? "flooded" : total > 0 ? "emptied" : "nothing";
  }

  /** Returns whether the main thread woke it. */
  #pauseUntilDue(): boolean {
    const pause = this.#nextPause();
    // What waits on a Unix socket is charged to its senders, so its fill tells nothing.
    if (this.#context.sink.sendsOn || this.#settings.transport === "unixgram") return this.#wait(1, pause);
    for (let pauses = 1, before = 0; !this.#wait(1, pause); pauses++) {
      let fill = 0;
      for (const { fd } of this.#batches) fill += bufferFill(this.#libc, fd);
      if (isReadDue(pauses, before, fill)) return false;
      before = fill;
    }
    return true;
  }

  #nextPause(): BigInt64Array {
    const now = performance.now();
    const pauseMs = pauseAtRate(this.#pauseMs, this.#datagrams, now - this.#emptiedMs);
    this.#emptiedMs = now;
    this.#datagrams = 0;
    this.#pause[NANOSECONDS] = BigInt(Math.round(pauseMs * 1e6));
    return this.#pause;
  }

  /** Waits on the first `count` descriptors. Returns whether the main thread woke it. */
  #wait(count: number, timeout: BigInt64Array): boolean {
    const libc = this.#libc;
    const polled = this.#polled;
    const woken = libc.ppoll(polled, count, timeout, null) > 0 && polled[1] >> 16 !== 0;
    if (woken) libc.read(polled[0], this.#wakeUps, this.#wakeUps.byteLength);
    return woken;
  }
}
