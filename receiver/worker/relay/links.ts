/** The socket to one server, over UDP or TCP. Nothing here ever waits. */
import { createSocket, type Socket as UdpSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { connect, isIP, type Socket as TcpSocket } from "node:net";
import type { HostPort } from "../../../config/address.ts";

const RETRY_MS = 1000;
const LOOKUP_EVERY_MS = 30_000;
const CONNECT_MS = 10_000;
const KEEP_ALIVE_MS = 30_000;

export interface LinkEvents {
  onReady(): void;
  onError(error: Error): void;
}

export interface Link {
  readonly isReady: boolean;
  /** What was sent and the kernel has not yet taken. */
  readonly pendingBytes: number;
  /** Begins to open the socket, or to renew its address, if that is due. */
  maintain(): void;
  /** Only when it is ready. */
  send(packet: Buffer, done: (error?: Error | null) => void): void;
  close(): void;
}

export class UdpLink implements Link {
  readonly #server: HostPort;
  readonly #family: number;
  readonly #events: LinkEvents;
  #socket: UdpSocket | undefined = undefined;
  #address = "";
  #dueMs = 0;
  #isClosed = false;

  constructor(server: HostPort, family: number, events: LinkEvents) {
    this.#server = server;
    this.#family = family;
    this.#events = events;
  }

  get isReady(): boolean {
    return this.#socket !== undefined;
  }

  get pendingBytes(): number {
    return this.#socket?.getSendQueueSize() ?? 0;
  }

  maintain(): void {
    if (performance.now() < this.#dueMs) return;
    this.#dueMs = Infinity;
    this.#open().then(
      () => {
        if (isIP(this.#server.host) === 0) this.#dueMs = performance.now() + LOOKUP_EVERY_MS;
      },
      (error) => {
        this.#dueMs = performance.now() + RETRY_MS;
        this.#events.onError(error);
      },
    );
  }

  send(packet: Buffer, done: (error?: Error | null) => void): void {
    this.#socket?.send(packet, done);
  }

  close(): void {
    this.#isClosed = true;
    this.#socket?.close();
    this.#socket = undefined;
  }

  async #open(): Promise<void> {
    const found = await lookup(this.#server.host, { family: this.#family, all: true });
    if (found.some(({ address }) => address === this.#address)) return;
    // UDP does not tell which family the server hears, and most hear IPv4. Sorted, so that all agents choose alike.
    const [{ address, family }] = found.sort((a, b) => a.family - b.family || (a.address < b.address ? -1 : 1));
    // A connected socket sends without a turn of the event loop, and is told when nobody listens.
    const socket = createSocket(family === 6 ? "udp6" : "udp4");
    try {
      socket.connect(this.#server.port, address);
      await once(socket, "connect");
    } catch (error) {
      socket.close();
      throw error;
    }
    if (this.#isClosed) return void socket.close();
    this.#socket?.close();
    this.#socket = socket.on("error", this.#events.onError);
    this.#address = address;
    this.#events.onReady();
  }
}

export class TcpLink implements Link {
  readonly #options: HostPort & { readonly family: number };
  readonly #events: LinkEvents;
  #socket: TcpSocket | undefined = undefined;
  #dueMs = 0;

  constructor(server: HostPort, family: number, events: LinkEvents) {
    this.#options = { ...server, family };
    this.#events = events;
  }

  get isReady(): boolean {
    return this.#socket?.readyState === "open" && !this.#socket.destroyed;
  }

  get pendingBytes(): number {
    return this.#socket?.writableLength ?? 0;
  }

  maintain(): void {
    if (this.#socket?.destroyed === false || performance.now() < this.#dueMs) return;
    this.#dueMs = performance.now() + RETRY_MS;
    const socket = connect({ ...this.#options, timeout: CONNECT_MS, noDelay: true });
    this.#socket = socket
      .on("timeout", () => socket.destroy(new Error("connecting timed out")))
      .on("connect", () => {
        socket.setTimeout(0).setKeepAlive(true, KEEP_ALIVE_MS);
        this.#events.onReady();
      })
      .on("error", this.#events.onError)
      .resume();
  }

  send(packet: Buffer, done: (error?: Error | null) => void): void {
    const socket = this.#socket;
    // Node reports success for a write that the end of the connection cancelled.
    socket?.write(packet, (error) => done(error ?? (socket.destroyed ? new Error("the connection ended") : null)));
  }

  close(): void {
    this.#dueMs = Infinity;
    this.#socket?.destroy();
  }
}
