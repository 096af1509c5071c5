/** What every way of listening has in common. */
import type { ServerTlsOptions } from "../../../net/tls.ts";
import type { Accounts, Reason } from "../../accounts.ts";
import type { Origin } from "../origin/cgroup-path.ts";
import type { ConnectionCounts } from "./open-files.ts";

export const TRANSPORTS = ["udp", "udp4", "udp6", "tcp", "tcp4", "tcp6", "unixgram", "unix"] as const;
export type Transport = (typeof TRANSPORTS)[number];

export function isUnix(transport: Transport): boolean {
  return transport === "unix" || transport === "unixgram";
}

export function isStream(transport: Transport): boolean {
  return transport === "unix" || transport.startsWith("tcp");
}

/** The kernel's limit on a Unix socket's path is 108 bytes on Linux and 104 on macOS, with a closing zero. */
export const MAX_PATH_BYTES = process.platform === "linux" ? 107 : 103;
/** Connections that may wait to be accepted. */
export const LISTEN_BACKLOG = 4096;
export const MAX_PACKET_BYTES = 65_535;
/** Datagrams read with one system call. */
export const SLOTS = 64;
/** A packet, room for the scanner to overrun it, and an odd number of cache lines so that slots do not evict each other. */
export const SLOT_BYTES = 65_536 + 5 * 64;
/** Of all this, only the pages that packets reach take memory. */
export const INPUT_BYTES = SLOTS * SLOT_BYTES;

/** A socket that the agent was started with, by systemd's socket activation. */
export interface ActivatedSocket {
  readonly fd: number;
  readonly inode: string;
  readonly protocol: "udp" | "tcp" | "unix" | "unixgram";
  /** `host:port`, or a path. */
  readonly endpoint: string;
}

export interface ListenSettings {
  readonly transport: Transport;
  readonly endpoint: string;
  readonly tls: ServerTlsOptions | undefined;
  readonly permissions: number;
  readonly bufferBytes: number;
  readonly reader: "auto" | "native" | "node";
  readonly maxConnections: number;
  readonly reusePort: boolean;
  /** The sockets to read in place of binding the endpoint. */
  readonly activated: readonly ActivatedSocket[];
  /** If set, senders on a Unix socket have a `pid` and an `origin`, which is looked up under this `/proc`. */
  readonly procRoot?: string;
}

/** Who sent the packet at hand. Its text is only made when it is needed. */
export interface Sender {
  address(): string;
  /** Empty on a Unix socket. */
  ip(): string;
  /** The IPv4 address as a number, where that costs less than `ip`. It is 0 for any other address. */
  ipv4?(): number;
  /** It is 0 for a process outside the agent's PID namespace. */
  pid?(): number;
  /** The process's container and pod. */
  origin?(): Origin | undefined;
}

export const UNIX_SENDER: Sender = { address: () => "unix socket", ip: () => "" };

/** Where readers put what they read. */
export interface PacketSink {
  /** Packets are read or copied into this, each at the start of a slot. */
  readonly input: Buffer;
  readonly maxLineLength: number;
  /** It sends lines to other servers, which may not have room for a large batch. */
  readonly sendsOn?: boolean;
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

export type TransportAlert =
  "max_connections" | "open_files" | "connection_memory" | "tls_handshake" | "accept_failed" | "socket_missing";

export interface ReaderContext {
  /** A reload may put another here, with the same `input`, between two batches. */
  sink: PacketSink;
  readonly accounts: Accounts;
  readonly connections: ConnectionCounts;
  raise(alert: TransportAlert, detail: string): void;
  /** A Unix socket's file was gone, and the reader has a new one. */
  boundAgain(binding: Binding): void;
}

export interface SocketFile {
  readonly path: string;
  /** Its device and inode. */
  readonly id: string;
  /** The agent made it, and is to remove it. */
  readonly isOwn: boolean;
}

/** Bound sockets, as file descriptors. The reader that gets them closes them. */
export interface OpenSockets extends Pick<Binding, "addresses" | "isActivated" | "file"> {
  readonly sockets: readonly number[];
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
  /** How many connections the limit on open files leaves room for, in all receivers together. */
  readonly maxConnections?: number;
  /** The sockets were there before the agent, and will be after it. */
  readonly isActivated?: boolean;
  readonly file?: SocketFile;
  readonly descriptors?: Descriptors;
}

export interface Reader {
  readonly binding: Binding;
  /** Reads what has already arrived, for `maxMs` at most. */
  drain(maxMs: number): void | Promise<void>;
  /** Binds a Unix socket's path anew. Clients that are connected to the old socket are still read. */
  bindAgain?(): Promise<void>;
  /** Leaves new datagrams to the agent that takes over, so that none comes between the last read and the close. */
  refuseNew?(): void | Promise<void>;
  close(): void | Promise<void>;
}

/** The endpoint cannot be listened on. The message is for the operator. */
export class ListenError extends Error {}
