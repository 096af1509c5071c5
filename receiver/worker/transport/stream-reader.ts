/** TCP, TLS and Unix streams: the listening sockets. */
import { once } from "node:events";
import { type AddressInfo, createServer, type ListenOptions, type Server } from "node:net";
import { type BindAddress, bindAll } from "./addresses.ts";
import { Connections } from "./connections.ts";
import {
  type Binding,
  LISTEN_BACKLOG,
  type ListenSettings,
  type OpenSockets,
  type Reader,
  type ReaderContext,
  UNIX_SENDER,
} from "./listen.ts";
import { bindPath, sparingFile } from "./socket-file.ts";

interface Bound {
  readonly fd: number;
}

async function unixAddress(path: string): Promise<ListenOptions | Bound> {
  if (!path.startsWith("\0")) return { path };
  const [{ loadLibc }, { bindAbstractStream }] = await Promise.all([import("./libc.ts"), import("./native-socket.ts")]);
  return { fd: bindAbstractStream(loadLibc(), path) };
}

function closeServer(server: Server): void {
  const path = server.address();
  if (typeof path === "string") sparingFile(path, () => server.close());
  else server.close();
}

export class StreamReader implements Reader {
  binding: Binding = { addresses: [], reader: "node:net" };
  readonly #settings: ListenSettings;
  readonly #context: ReaderContext;
  readonly #connections: Connections;
  #servers: readonly Server[] = [];

  constructor(settings: ListenSettings, context: ReaderContext) {
    this.#settings = settings;
    this.#context = context;
    this.#connections = new Connections(settings, context);
  }

  /** Binds the endpoint, unless it is given sockets that are bound. */
  async open(given: OpenSockets | undefined): Promise<this> {
    await this.#connections.prepare();
    const { sockets, ...place } =
      given === undefined
        ? await this.#bind(this.#settings)
        : { ...given, sockets: await Promise.all(given.sockets.map((fd) => this.#listen({ fd }))) };
    this.#servers = sockets;
    this.binding = { ...place, reader: "node:net", maxConnections: this.#connections.withinFileLimit };
    return this;
  }

  /** The connections stay. */
  async bindAgain(): Promise<void> {
    const { sockets, file } = await this.#bind({ ...this.#settings, reusePort: false });
    this.#closeServers();
    this.#servers = sockets;
    this.binding = { ...this.binding, file };
  }

  drain(maxMs: number): Promise<void> {
    return this.#connections.drain(maxMs);
  }

  async close(): Promise<void> {
    this.#closeServers();
    // Clients are waited for only if there is another agent for them to move to.
    if (this.binding.isActivated || this.#settings.reusePort) await this.#connections.askToLeave();
    this.#connections.close();
  }

  #closeServers(): void {
    for (const server of this.#servers) closeServer(server);
  }

  #bind(settings: ListenSettings): Promise<{ sockets: Server[] } & Pick<Binding, "addresses" | "file">> {
    if (settings.transport === "unix") return bindPath(settings, async (path) => this.#listen(await unixAddress(path)));
    const openInet = async ({ host, port, ipv6Only }: BindAddress): Promise<[Server, number]> => {
      const server = await this.#listen({ host, port, ipv6Only });
      return [server, (server.address() as AddressInfo).port];
    };
    return bindAll(settings, openInet, closeServer);
  }

  async #listen(options: ListenOptions | Bound): Promise<Server> {
    const server = createServer((socket) => this.#connections.accept(socket));
    server.on("drop", (peer) => this.#context.raise("max_connections", peer?.remoteAddress ?? UNIX_SENDER.address()));
    server.maxConnections = this.#settings.maxConnections;
    // Linux lowers the backlog to net.core.somaxconn. Node's default of 511 would shorten an inherited socket's.
    await once(server.listen(options, LISTEN_BACKLOG), "listening");
    // What a listening server reports is a failed accept, such as running out of descriptors. It goes on listening.
    return server.on("error", (error) => this.#context.raise("accept_failed", error.message));
  }
}
