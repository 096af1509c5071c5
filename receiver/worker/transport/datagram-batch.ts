import { formatHostPort } from "../../../config/address.ts";
import { NEWLINE } from "../../bytes.ts";
import { Backlog } from "./backlog.ts";
import type { Libc } from "./libc.ts";
import { MAX_PACKET_BYTES, type ReaderContext, type Sender, SLOT_BYTES, SLOTS, UNIX_SENDER } from "./listen.ts";
import { bufferFill } from "./native-socket.ts";
import type { SenderProcesses } from "./sender-processes.ts";
import { AF_INET, ipAt, portAt, SOCKADDR_BYTES } from "./sockaddr.ts";

/** `struct mmsghdr` and `struct iovec` on 64-bit Linux, in bytes. */
const HEADER_BYTES = 64;
const NAME = 0;
const NAME_LENGTH = 8;
const VECTORS = 16;
const VECTOR_COUNT = 24;
const CONTROL = 32;
const CONTROL_LENGTH = 40;
const FLAGS = 48;
const LENGTH = 56;
const VECTOR_BYTES = 16;
const MSG_TRUNC = 0x20;
/** An inherited socket may be a blocking one. */
const MSG_DONTWAIT = 0x40;

/** A datagram in the backlog: these, in whole words. */
const SAVED_LENGTH = 0;
const SAVED_FLAGS = 4;
const SAVED_NAME = 8;
const SAVED_DATA = SAVED_NAME + SOCKADDR_BYTES;
const BACKLOG_AT_FILL = 0.25;

/** Up to this size, a loop is quicker than a call that copies. */
const SHORT_BYTES = 256;

const inWholeWords = (bytes: number): number => (bytes + 3) & ~3;

/** `size` is in whole words. */
function copy(source: DataView, from: number, target: DataView, to: number, size: number): void {
  if (size > SHORT_BYTES) new Uint8Array(target.buffer, to, size).set(new Uint8Array(source.buffer, from, size));
  else for (let i = 0; i < size; i += 4) target.setInt32(to + i, source.getInt32(from + i, true), true);
}

/** Reads up to 64 datagrams of one socket with one `recvmmsg`, straight into the sink's input. */
export class DatagramBatch {
  readonly fd: number;
  readonly #headers = Buffer.alloc(SLOTS * HEADER_BYTES);
  readonly #headerWords = new Int32Array(this.#headers.buffer);
  readonly #vectors = Buffer.alloc(SLOTS * VECTOR_BYTES);
  /** Who sent each datagram: an address, or on a Unix socket the credentials, which take as many bytes. */
  readonly #names = Buffer.alloc(SLOTS * SOCKADDR_BYTES);
  readonly #namesView = new DataView(this.#names.buffer);
  readonly #inputView: DataView;
  readonly #backlog = new Backlog();
  readonly #libc: Libc;
  readonly #context: ReaderContext;
  readonly #processes: SenderProcesses | undefined;
  /** By slot. */
  readonly #senders: readonly Sender[];

  constructor(libc: Libc, fd: number, context: ReaderContext, isUnix: boolean, processes: SenderProcesses | undefined) {
    const { sink } = context;
    this.#libc = libc;
    this.fd = fd;
    this.#context = context;
    this.#processes = processes;
    this.#inputView = new DataView(sink.input.buffer);
    this.#senders = Array.from({ length: SLOTS }, (_, slot) =>
      isUnix ? (processes?.ofDatagram(this.#namesView, slot * SOCKADDR_BYTES) ?? UNIX_SENDER) : this.#senderIn(slot),
    );
    const pointer = (memory: Buffer, offset: number): bigint => libc.addressOf(memory) + BigInt(offset);
    for (let slot = 0; slot < SLOTS; slot++) {
      const header = slot * HEADER_BYTES;
      this.#vectors.writeBigUInt64LE(pointer(sink.input, slot * SLOT_BYTES), slot * VECTOR_BYTES);
      this.#vectors.writeUInt32LE(MAX_PACKET_BYTES, slot * VECTOR_BYTES + 8);
      this.#headers.writeBigUInt64LE(pointer(this.#vectors, slot * VECTOR_BYTES), header + VECTORS);
      this.#headers.writeUInt32LE(1, header + VECTOR_COUNT);
      if (isUnix && processes === undefined) continue;
      // The kernel overwrites the length with the same value each time, since one socket has one family. Credentials
      // come first and fill the space, so descriptors that a client sends along are discarded, and never opened here.
      this.#headers.writeBigUInt64LE(pointer(this.#names, slot * SOCKADDR_BYTES), header + (isUnix ? CONTROL : NAME));
      this.#headers.writeUInt32LE(SOCKADDR_BYTES, header + (isUnix ? CONTROL_LENGTH : NAME_LENGTH));
    }
  }

  get hasBacklog(): boolean {
    return !this.#backlog.isEmpty;
  }

  /** Passes on the oldest datagrams, and returns how many there were. The socket does not block. */
  read(): number {
    const count = this.hasBacklog ? this.#restore() : this.#receive();
    const { sink } = this.#context;
    if (this.#processes !== undefined) this.#processes.nowMs = performance.now();
    const headerWords = this.#headerWords;
    for (let slot = 0; slot < count; slot++) {
      const start = slot * SLOT_BYTES;
      const header = slot * HEADER_BYTES;
      let end = start + headerWords[(header + LENGTH) >> 2];
      if (headerWords[(header + FLAGS) >> 2] & MSG_TRUNC) end = this.#cutLastLine(start, end, this.#senders[slot]);
      sink.queue(start, end, this.#senders[slot], true);
    }
    if (count > 0) sink.settle();
    return count;
  }

  /**
   * Moves what the socket holds to the backlog, if the socket might overflow. New series, and code that is not yet
   * compiled, take many times as long as known lines do, while copying a datagram aside is quick.
   */
  moveToBacklogIfFilling(): void {
    if (!this.hasBacklog && bufferFill(this.#libc, this.fd) < BACKLOG_AT_FILL) return;
    for (let count = SLOTS; count === SLOTS && !this.#backlog.isFull; ) {
      count = this.#receive();
      for (let slot = 0; slot < count; slot++) this.#setAside(slot);
    }
  }

  #receive(): number {
    return Math.max(this.#libc.recvmmsg(this.fd, this.#headers, SLOTS, MSG_DONTWAIT, null), 0);
  }

  #setAside(slot: number): void {
    const { memory } = this.#backlog;
    const length = this.#headerWords[(slot * HEADER_BYTES + LENGTH) >> 2];
    const at = this.#backlog.push(SAVED_DATA + inWholeWords(length));
    memory.setInt32(at + SAVED_LENGTH, length, true);
    memory.setInt32(at + SAVED_FLAGS, this.#headerWords[(slot * HEADER_BYTES + FLAGS) >> 2], true);
    copy(this.#namesView, slot * SOCKADDR_BYTES, memory, at + SAVED_NAME, SOCKADDR_BYTES);
    copy(this.#inputView, slot * SLOT_BYTES, memory, at + SAVED_DATA, inWholeWords(length));
  }

  /** Fills the slots from the backlog as `recvmmsg` would from the socket. */
  #restore(): number {
    let slot = 0;
    for (; slot < SLOTS && this.hasBacklog; slot++) {
      const { memory, oldest: at } = this.#backlog;
      const length = memory.getInt32(at + SAVED_LENGTH, true);
      this.#headerWords[(slot * HEADER_BYTES + LENGTH) >> 2] = length;
      this.#headerWords[(slot * HEADER_BYTES + FLAGS) >> 2] = memory.getInt32(at + SAVED_FLAGS, true);
      copy(memory, at + SAVED_NAME, this.#namesView, slot * SOCKADDR_BYTES, SOCKADDR_BYTES);
      copy(memory, at + SAVED_DATA, this.#inputView, slot * SLOT_BYTES, inWholeWords(length));
      this.#backlog.shift(SAVED_DATA + inWholeWords(length));
    }
    return slot;
  }

  #senderIn(slot: number): Sender {
    const at = slot * SOCKADDR_BYTES;
    const ip = (): string => ipAt(this.#names, at);
    const ipv4 = (): number => (this.#names[at] === AF_INET ? this.#namesView.getInt32(at + 4, true) : 0);
    return { ip, ipv4, address: () => formatHostPort({ host: ip(), port: portAt(this.#names, at) }) };
  }

  /** A Unix datagram can be larger than a slot. Its whole lines are kept. */
  #cutLastLine(start: number, end: number, sender: Sender): number {
    const { sink } = this.#context;
    const wholeEnd = start + sink.input.subarray(start, end).lastIndexOf(NEWLINE) + 1;
    sink.reject("truncated", sink.input.subarray(wholeEnd, end), sender);
    return wholeEnd;
  }
}
