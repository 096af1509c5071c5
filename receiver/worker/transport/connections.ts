/** The open connections of one stream reader: admitting them, reading them and ending them. */
import type { Socket } from "node:net";
import { setTimeout as pause } from "node:timers/promises";
import type { Server as TlsServer } from "node:tls";
import { formatHostPort } from "../../../config/address.ts";
import { detach } from "../release.ts";
import { plainIp } from "./addresses.ts";
import { ConnectionMemory } from "./connection-memory.ts";
import { type Framer, LineFramer, type LineSink, UnixFramer } from "./framing.ts";
import { type ListenSettings, type ReaderContext, type Sender, type TransportAlert, UNIX_SENDER } from "./listen.ts";
import { connectionsWithinFileLimit, countConnections, MAX_EXCESS_CONNECTIONS } from "./open-files.ts";
import { Pacer } from "./pacing.ts";
import type { SenderProcesses } from "./sender-processes.ts";

/** A turn that reads this much is worth its wake-up without a pause. */
const BYTES_PER_TURN = 16 * 1024;
/** A Unix stream holds only a few hundred small writes, so the pause is short. A full buffer delays and loses nothing. */
const PAUSE_MS = { tcp: 1, unix: 0.3 };
/** Finds peers that vanished without closing, so that they do not use up `max_connections`. */
const KEEP_ALIVE_MS = 60_000;
const HANDSHAKE_MS = 10_000;
/** What a connection takes, with a short unfinished line. TLS adds OpenSSL's state and its buffers for records. */
const CONNECTION_BYTES = { plain: 8 * 1024, tls: 128 * 1024 };
/** How long clients get to close their side, and how often that is checked. */
const LEAVE_MS = 250;
const LEAVE_STEP_MS = 5;

function inetSender({ remoteAddress, remotePort = 0 }: Socket): Sender {
  const ip = plainIp(remoteAddress ?? "");
  return { ip: () => ip, address: () => formatHostPort({ host: ip, port: remotePort }) };
}

export class Connections {
  readonly withinFileLimit = connectionsWithinFileLimit();
  readonly #settings: ListenSettings;
  readonly #context: ReaderContext;
  readonly #isUnix: boolean;
  readonly #pacer = new Pacer(BYTES_PER_TURN);
  readonly #memory = new ConnectionMemory();
  /** It leads to the context's sink of the moment, since connections outlive reloads. */
  readonly #sink: LineSink;
  /** Every accepted socket, also those still in their TLS handshake. */
  readonly #accepted = new Set<Socket>();
  readonly #framers = new Map<Socket, Framer>();
  /** The connections beyond the limit on open files, oldest first. */
  readonly #excess = new Set<Socket>();
  #tls: TlsServer | undefined = undefined;
  #processes: SenderProcesses | undefined = undefined;
  #isLeaving = false;

  constructor(settings: ListenSettings, context: ReaderContext) {
    this.#settings = settings;
    this.#context = context;
    this.#isUnix = settings.transport === "unix";
    this.#pacer.pauseMs = this.#isUnix ? PAUSE_MS.unix : PAUSE_MS.tcp;
    this.#sink = {
      input: context.sink.input,
      get maxLineLength() {
        return context.sink.maxLineLength;
      },
      take: (start, end, sender, isDatagram) => context.sink.take(start, end, sender, isDatagram),
      reject: (reason, start, sender) => context.sink.reject(reason, start, sender),
    };
  }

  /** Loads what the settings need. */
  async prepare(): Promise<void> {
    const { tls, procRoot } = this.#settings;
    if (this.#isUnix && procRoot !== undefined) {
      this.#processes = new (await import("./sender-processes.ts")).SenderProcesses(procRoot);
    }
    if (tls === undefined) return;
    // It never listens: it is handed the connections that have been admitted.
    this.#tls = (await import("node:tls"))
      .createServer({ ...tls, handshakeTimeout: HANDSHAKE_MS }, (socket) => this.#read(socket))
      .on("tlsClientError", (error: NodeJS.ErrnoException, socket) => {
        this.#context.raise("tls_handshake", String(socket.authorizationError ?? error.code ?? error.message));
        socket.destroy();
      });
  }

  accept(socket: Socket): void {
    // One connection is accepted in each turn, so a pause now would hold up the next.
    this.#pacer.note(BYTES_PER_TURN);
    const bytes = this.#tls === undefined ? CONNECTION_BYTES.plain : CONNECTION_BYTES.tls;
    if (this.#overFileLimit >= MAX_EXCESS_CONNECTIONS && !this.#closeOldestExcess()) this.#refuse(socket, "open_files");
    else if (!this.#memory.take(bytes)) this.#refuse(socket, "connection_memory");
    else this.#admit(socket, bytes);
  }

  drain(maxMs: number): Promise<void> {
    return this.#pacer.drain(maxMs);
  }

  /** Closes the agent's side and reads on for a moment, so that a client which notices has no write in flight. */
  async askToLeave(): Promise<void> {
    this.#isLeaving = true;
    for (const socket of this.#framers.keys()) socket.end();
    const deadline = performance.now() + LEAVE_MS;
    while (this.#accepted.size > 0 && performance.now() < deadline) await pause(LEAVE_STEP_MS);
    await this.drain(LEAVE_MS);
  }

  /** Open connections are cut. */
  close(): void {
    for (const framer of this.#framers.values()) framer.end(false);
    for (const socket of this.#accepted) socket.destroy();
    this.#processes?.close();
  }

  #admit(socket: Socket, bytes: number): void {
    const { accounts, connections } = this.#context;
    const count = (change: number): void => {
      countConnections(connections, change);
      accounts.set("connections", connections.thread[0]);
    };
    this.#accepted.add(socket);
    count(1);
    if (this.#overFileLimit > 0) this.#readBriefly(socket);
    socket.setKeepAlive(true, KEEP_ALIVE_MS).on("close", () => {
      this.#accepted.delete(socket);
      this.#excess.delete(socket);
      this.#memory.giveBack(bytes);
      count(-1);
    });
    if (this.#tls === undefined) this.#read(socket);
    else this.#tls.emit("connection", socket);
  }

  /** By how many the process's connections exceed their share of its open files. */
  get #overFileLimit(): number {
    return this.#context.connections.process[0] - this.withinFileLimit;
  }

  /** A client writes as soon as it has connected, so closing at once would lose lines that it takes for sent. */
  #readBriefly(socket: Socket): void {
    this.#excess.add(socket);
    const close = (): void => {
      if (this.#excess.delete(socket) && this.#overFileLimit > 0) this.#refuse(socket, "open_files");
    };
    // After a stall, timers run before the sockets are read.
    setTimeout(() => setImmediate(close), LEAVE_MS).unref();
  }

  #closeOldestExcess(): boolean {
    const [oldest] = this.#excess;
    if (oldest !== undefined) this.#refuse(oldest, "open_files");
    return this.#excess.delete(oldest);
  }

  #refuse(socket: Socket, limit: TransportAlert): void {
    this.#context.raise(limit, socket.remoteAddress ?? UNIX_SENDER.address());
    socket.destroy();
  }

  #read(socket: Socket): void {
    const framer = this.#isUnix
      ? new UnixFramer(this.#sink, this.#processes?.ofConnection(socket) ?? UNIX_SENDER, this.#memory)
      : new LineFramer(this.#sink, inetSender(socket), this.#memory);
    const inBatch = (work: () => void): void => {
      const { sink } = this.#context;
      sink.beginBatch();
      work();
      sink.endBatch();
    };
    this.#framers.set(socket, framer);
    socket
      .on("data", (bytes: Buffer<ArrayBuffer>) => {
        inBatch(() => framer.push(bytes));
        this.#pacer.note(bytes.length);
        // Reads within a long line make no garbage that would bring the collector, and would pile up by the thousand.
        if (framer.isInLongLine && bytes.length >= BYTES_PER_TURN && bytes.length === bytes.buffer.byteLength)
          detach(bytes);
      })
      // A client that was asked to leave may have done so in mid-line.
      .on("end", () => inBatch(() => framer.end(!this.#isLeaving)))
      // A reset is followed by `close`, which counts what it cut off.
      .on("error", () => {})
      .on("close", () => {
        framer.end(false);
        this.#framers.delete(socket);
      });
  }
}
