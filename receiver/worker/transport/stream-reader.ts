/** TCP, TLS and Unix streams. */
import { once } from "node:events";
import { type AddressInfo, createServer, type ListenOptions, type Server, type Socket } from "node:net";
import { formatHostPort } from "../../../config/address.ts";
import { type BindAddress, bindAll, plainIp } from "./addresses.ts";
import { type Framer, LineFramer, UnixFramer } from "./framing.ts";
import {
  type Binding,
  type ListenSettings,
  type Reader,
  type ReaderContext,
  type Sender,
  UNIX_SENDER,
} from "./listen.ts";
import { Pacer } from "./pacing.ts";
import { bindPath } from "./socket-file.ts";

/** A turn that reads this much is worth its wake-up without a pause. */
const BYTES_PER_TURN = 16 * 1024;
/** A Unix stream holds only a few hundred small writes, so the pause is short. A full buffer delays and loses nothing. */
const PAUSE_MS = { tcp: 1, unix: 0.3 };
/** Finds peers that vanished without closing, so that they do not use up `max_connections`. */
const KEEP_ALIVE_MS = 60_000;
const HANDSHAKE_MS = 10_000;

interface Bound {
  readonly fd: number;
}

async function unixAddress(path: string): Promise<ListenOptions | Bound> {
  if (!path.startsWith("\0")) return { path };
  const [{ loadLibc }, { bindAbstractStream }] = await Promise.all([import("./libc.ts"), import("./native-socket.ts")]);
  return { fd: bindAbstractStream(loadLibc(), path) };
}

function senderOf({ remoteAddress, remotePort = 0 }: Socket): Sender {
  const ip = plainIp(remoteAddress ?? "");
  return { ip: () => ip, address: () => formatHostPort({ host: ip, port: remotePort }) };
}

export class StreamReader implements Reader {
  binding: Binding = { addresses: [], reader: "node:net" };
  readonly #settings: ListenSettings;
  readonly #context: ReaderContext;
  readonly #isUnix: boolean;
  readonly #pacer = new Pacer(BYTES_PER_TURN);
  /** Every accepted socket, also those still in their TLS handshake. */
  readonly #connections = new Set<Socket>();
  readonly #framers = new Set<Framer>();
  #servers: readonly Server[] = [];

  constructor(settings: ListenSettings, context: ReaderContext) {
    this.#settings = settings;
    this.#context = context;
    this.#isUnix = settings.transport === "unix";
    this.#pacer.pauseMs = this.#isUnix ? PAUSE_MS.unix : PAUSE_MS.tcp;
  }

  async open(): Promise<this> {
    const openInet = async ({ host, port, ipv6Only }: BindAddress): Promise<[Server, number]> => {
      const server = await this.#listen({ host, port, ipv6Only });
      return [server, (server.address() as AddressInfo).port];
    };
    const { sockets, addresses } = this.#isUnix
      ? await bindPath(this.#settings, async (path) => this.#listen(await unixAddress(path)))
      : await bindAll(this.#settings, openInet, (server) => server.close());
    this.#servers = sockets;
    this.binding = { addresses, reader: "node:net" };
    return this;
  }

  drain(maxMs: number): Promise<void> {
    return this.#pacer.drain(maxMs);
  }

  /** Open connections are cut, never waited for. */
  close(): void {
    for (const server of this.#servers) server.close();
    for (const framer of this.#framers) framer.end(false);
    for (const socket of this.#connections) socket.destroy();
  }

  async #listen(options: ListenOptions | Bound): Promise<Server> {
    const { tls } = this.#settings;
    const read = (socket: Socket): void => this.#read(socket);
    const server: Server =
      tls === undefined
        ? createServer(read)
        : (await import("node:tls"))
            .createServer({ ...tls, handshakeTimeout: HANDSHAKE_MS }, read)
            .on("tlsClientError", (error: NodeJS.ErrnoException, socket) => {
              this.#context.raise("tls_handshake", String(socket.authorizationError ?? error.code ?? error.message));
              socket.destroy();
            });
    server.prependListener("connection", (socket) => this.#admit(socket));
    server.on("drop", (peer) => this.#context.raise("max_connections", peer?.remoteAddress ?? UNIX_SENDER.address()));
    server.maxConnections = this.#settings.maxConnections;
    await once(server.listen(options), "listening");
    // What a listening server reports is a failed accept, such as running out of descriptors. It goes on listening.
    return server.on("error", (error) => this.#context.raise("accept_failed", error.message));
  }

  #admit(socket: Socket): void {
    const count = (): void => this.#context.accounts.set("connections", this.#connections.size);
    this.#connections.add(socket);
    count();
    socket.setKeepAlive(true, KEEP_ALIVE_MS).on("close", () => {
      this.#connections.delete(socket);
      count();
    });
    // One connection is accepted in each turn, so a pause now would hold up the next.
    this.#pacer.note(BYTES_PER_TURN);
  }

  #read(socket: Socket): void {
    const { sink } = this.#context;
    const framer = this.#isUnix ? new UnixFramer(sink, UNIX_SENDER) : new LineFramer(sink, senderOf(socket));
    const inBatch = (work: () => void): void => {
      sink.beginBatch();
      work();
      sink.endBatch();
    };
    this.#framers.add(framer);
    socket
      .on("data", (bytes: Buffer) => {
        inBatch(() => framer.push(bytes));
        this.#pacer.note(bytes.length);
      })
      .on("end", () => inBatch(() => framer.end(true)))
      // A reset is followed by `close`, which counts what it cut off.
      .on("error", () => {})
      .on("close", () => {
        framer.end(false);
        this.#framers.delete(framer);
      });
  }
}
