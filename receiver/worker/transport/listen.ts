/** What every way of listening has in common. */
import type { ServerTlsOptions } from "../../../net/tls.ts";
import type { Accounts, Reason } from "../../accounts.ts";

export const TRANSPORTS = ["udp", "udp4", "udp6", "tcp", "tcp4", "tcp6", "unixgram", "unix"] as const;
export type Transport = (typeof TRANSPORTS)[number];

export function isUnix(transport: Transport): boolean {
  return transport === "unix" || transport === "unixgram";
}

export const MAX_PACKET_BYTES = 65_535;
/** Datagrams read with one system call. */
export const SLOTS = 64;
/** A packet, room for the scanner to overrun it, and an odd number of cache lines so that slots do not evict each other. */
export const SLOT_BYTES = 65_536 + 5 * 64;
/** Of all this, only the pages that packets reach take memory. */
export const INPUT_BYTES = SLOTS * SLOT_BYTES;

export interface ListenSettings {
  readonly transport: Transport;
  readonly endpoint: string;
  readonly tls: ServerTlsOptions | undefined;
  readonly permissions: number;
  readonly bufferBytes: number;
  readonly reader: "auto" | "native" | "node";
  readonly maxConnections: number;
}

/** Who sent the packet at hand. Its text is only made when it is needed. */
export interface Sender {
  address(): string;
  /** Empty on a Unix socket. */
  ip(): string;
}

export const UNIX_SENDER: Sender = { address: () => "unix socket", ip: () => "" };

/** Where readers put what they read. */
export interface PacketSink {
  /** Packets are read or copied into this, each at the start of a slot. */
  readonly input: Buffer;
  readonly maxLineLength: number;
  /** These two surround the packets that were read together. */
  beginBatch(): void;
  endBatch(): void;
  /** `input` holds whole lines from `start` to `end`. The byte after them is overwritten. */
  take(start: number, end: number, sender: Sender, isDatagram: boolean): void;
  /** Like `take`, but the bytes and the sender must stay as they are until `settle`. Many packets cost less this way. */
  queue(start: number, end: number, sender: Sender, isDatagram: boolean): void;
  settle(): void;
  /** Counts a line of which the transport has only the start. */
  reject(reason: Reason, start: Buffer, sender: Sender): void;
}

export type TransportAlert = "max_connections" | "tls_handshake" | "accept_failed";

export interface ReaderContext {
  readonly sink: PacketSink;
  readonly accounts: Accounts;
  raise(alert: TransportAlert, detail: string): void;
}

/** The native reader's file descriptors. They belong to the process, so they outlive a crash of the ingest thread. */
export interface Descriptors {
  readonly sockets: readonly number[];
  /** Writing eight bytes here makes the reader return to its event loop. Whoever ends the thread closes it. */
  readonly wakeFd: number;
}

/** A wake-up with this value tells the reader not to wait again: a thread cannot be ended while it is in a system call. */
export const STOP_WAITING = 2n ** 32n;

export interface Binding {
  /** Such as `udp://127.0.0.1:8125`. */
  readonly addresses: readonly string[];
  readonly reader: "recvmmsg" | "node:dgram" | "node:net";
  /** Why the native reader could not be used. */
  readonly fallbackReason?: string;
  /** The receive buffer that the kernel granted, in the units of the request. */
  readonly bufferBytes?: number;
  readonly descriptors?: Descriptors;
}

export interface Reader {
  readonly binding: Binding;
  /** Reads what has already arrived, for `maxMs` at most. */
  drain(maxMs: number): void | Promise<void>;
  close(): void | Promise<void>;
}

/** The endpoint cannot be listened on. The message is for the operator. */
export class ListenError extends Error {}
