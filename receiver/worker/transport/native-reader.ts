import { DatagramBatch } from "./datagram-batch.ts";
import { DropCounter } from "./drops.ts";
import type { Libc } from "./libc.ts";
import {
  type Binding,
  type Descriptors,
  type ListenSettings,
  type PacketSink,
  type Reader,
  type ReaderContext,
  SLOTS,
  STOP_WAITING,
} from "./listen.ts";
import { grantedBuffer, kernelDrops, unixQueueLength } from "./native-socket.ts";
import { pauseAtRate, pauseFor } from "./pacing.ts";
import { removeSocketFile } from "./socket-file.ts";

/** How long the event loop may be kept waiting: soon after a packet, and when idle. Only timers wait, since calls wake it. */
const MAX_TURN_MS = 100;
const IDLE_MS = 2000;
/** How long a flooded reader goes without checking for a wake-up. */
const MAX_DRAIN_MS = 4;
/** How often it makes sure that its sockets have room. */
const RELIEF_MS = 1;
/** A Unix socket is full when its queue is, or its sender's buffer: these are their worth in bytes of a UDP buffer. */
const BYTES_PER_QUEUED = 200;
const UNIX_SENDER_BYTES = 50_000;
/** Below this, a pause would last as long as the timer's slack and not as long as was asked. */
const MIN_PAUSE_MS = 0.05;
const POLLIN = 1;
/** In a `timespec`. */
const NANOSECONDS = 1;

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
  readonly binding: Binding;
  readonly #libc: Libc;
  readonly #sink: PacketSink;
  readonly #settings: ListenSettings;
  readonly #batches: readonly DatagramBatch[];
  readonly #drops: DropCounter;
  /** `struct pollfd` for the eventfd and then for each socket, two words each. */
  readonly #polled: Int32Array;
  readonly #pauseMs: number;
  readonly #pause = timespec(0);
  readonly #turn = timespec(MAX_TURN_MS);
  readonly #idle = timespec(IDLE_MS);
  readonly #now = timespec(0);
  readonly #wakeUps = new BigInt64Array(1);
  #lastReadMs = 0;
  /** When the sockets were last emptied, and how many datagrams have been read since. */
  #emptiedMs = 0;
  #datagrams = 0;
  #next: NodeJS.Immediate;

  constructor(
    libc: Libc,
    settings: ListenSettings,
    { sink, accounts }: ReaderContext,
    { sockets, wakeFd, addresses }: Descriptors & Pick<Binding, "addresses">,
  ) {
    const isUnix = settings.transport === "unixgram";
    const bufferBytes = grantedBuffer(libc, sockets[0]);
    const pauseMs = pauseFor(isUnix ? Math.min(unixQueueLength() * BYTES_PER_QUEUED, UNIX_SENDER_BYTES) : bufferBytes);
    this.#libc = libc;
    this.#sink = sink;
    this.#settings = settings;
    this.binding = { addresses, reader: "recvmmsg", bufferBytes, descriptors: { sockets, wakeFd } };
    this.#batches = sockets.map((fd) => new DatagramBatch(libc, fd, sink, isUnix));
    this.#drops = new DropCounter(accounts, () => sockets.reduce((sum, fd) => sum + kernelDrops(libc, fd), 0));
    this.#polled = Int32Array.from([wakeFd, ...sockets].flatMap((fd) => [fd, POLLIN]));
    this.#pauseMs = pauseMs;
    this.#next = setImmediate(() => this.#run());
  }

  drain(maxMs: number): void {
    this.#read(maxMs);
    this.#drops.update();
  }

  close(): void {
    clearImmediate(this.#next);
    this.#drops.stop();
    for (const batch of this.#batches) while (batch.hasBacklog) batch.read();
    for (const fd of this.binding.descriptors?.sockets ?? []) this.#libc.close(fd);
    if (this.#settings.transport === "unixgram") removeSocketFile(this.#settings.endpoint);
  }

  #run(): void {
    const start = performance.now();
    for (let now = start, woken = false; !woken && now < start + MAX_TURN_MS; now = performance.now()) {
      const outcome = this.#read(MAX_DRAIN_MS);
      if (outcome !== "nothing") this.#lastReadMs = now;
      if (outcome === "flooded") woken = this.#wait(1, this.#now);
      else if (outcome === "emptied" && this.#pauseMs >= MIN_PAUSE_MS) woken = this.#wait(1, this.#nextPause());
      else woken = this.#wait(this.#polled.length / 2, now - this.#lastReadMs < MAX_TURN_MS ? this.#turn : this.#idle);
    }
    if (this.#wakeUps[0] < STOP_WAITING) this.#next = setImmediate(() => this.#run());
  }

  #read(maxMs: number): "nothing" | "emptied" | "flooded" {
    const start = performance.now();
    let total = 0;
    let more = true;
    this.#sink.beginBatch();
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
    this.#sink.endBatch();
    this.#datagrams += total;
    return more ? "flooded" : total > 0 ? "emptied" : "nothing";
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
