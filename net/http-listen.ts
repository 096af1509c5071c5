/** Binds HTTP servers to an endpoint, as the Collector reads one. */
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import type { TlsOptions } from "node:tls";
import { describeBindError, formatHostPort, type HostPort } from "../config/address.ts";
import { ConfigError } from "../config/error.ts";
import type { Logger } from "../model/logger.ts";

/** Scrapers and probes need a handful. Beyond this, new connections are closed at once. */
const MAX_CONNECTIONS = 1024;
const RETRY_MS = 100;
const NO_IPV6 = ["EADDRNOTAVAIL", "EAFNOSUPPORT", "EPROTONOSUPPORT"];

/** The listening sockets of one endpoint, and their connections. They can pass from one `HttpServer` to the next. */
export class Listeners {
  readonly endpoint: HostPort;
  readonly tls?: TlsOptions;
  readonly servers: Server[] = [];
  /** Node's own list leaves out connections that are still in their TLS handshake. */
  readonly #connections = new Set<Duplex>();
  #retryTimer: NodeJS.Timeout | undefined;
  #retry: Promise<void> | undefined;
  #isClosed = false;

  constructor(endpoint: HostPort, tls?: TlsOptions) {
    this.endpoint = endpoint;
    this.tls = tls;
  }

  /**
   * `prepare` sets each server up before it takes its first connection. With a `takeover` to log to, a port that is in
   * use is taken for the old agent's, and is bound in the background as soon as it is free.
   */
  async open(prepare: (server: Server) => void, takeover?: Logger): Promise<void> {
    const endpoint = formatHostPort(this.endpoint);
    try {
      await this.#bind(prepare);
    } catch (error) {
      if (takeover === undefined || (error as NodeJS.ErrnoException).code !== "EADDRINUSE") {
        throw new ConfigError({ message: describeBindError(endpoint, error) });
      }
      takeover.warn("An HTTP port is in use, and will be served once the old agent has stopped", { endpoint });
      this.#bindLater(prepare, () => takeover.info("Took over an HTTP port", { endpoint }));
    }
  }

  /** Cuts every connection rather than wait for it. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#retryTimer);
    await this.#retry;
    await this.#closeServers();
  }

  urls(): string[] {
    return this.servers.map((server) => {
      const { address, port } = server.address() as AddressInfo;
      return `${this.tls ? "https" : "http"}://${formatHostPort({ host: address, port })}`;
    });
  }

  async #bind(prepare: (server: Server) => void): Promise<void> {
    const { host, port } = this.endpoint;
    try {
      // Without a host, Node binds every interface of both families, or of IPv4 where there is no IPv6.
      const first = host === "localhost" ? "127.0.0.1" : host === "" ? undefined : host;
      const bound = await this.#listen(first, port, prepare);
      if (host !== "localhost") return;
      await this.#listen("::1", bound, prepare).catch((error) => {
        if (!NO_IPV6.includes(error.code)) throw error;
      });
    } catch (error) {
      await this.#closeServers();
      throw error;
    }
  }

  #bindLater(prepare: (server: Server) => void, onBound: () => void): void {
    if (this.#isClosed) return;
    this.#retryTimer = setTimeout(() => {
      this.#retry = this.#bind(prepare).then(onBound, () => this.#bindLater(prepare, onBound));
    }, RETRY_MS);
  }

  async #closeServers(): Promise<void> {
    const closed = this.servers.splice(0).map((server) => new Promise((done) => server.close(done)));
    for (const connection of this.#connections) connection.destroy();
    await Promise.all(closed);
  }

  async #listen(host: string | undefined, port: number, prepare: (server: Server) => void): Promise<number> {
    const server = this.tls ? (await import("node:https")).createServer(this.tls) : createServer();
    server.maxConnections = MAX_CONNECTIONS;
    server.on("connection", (connection) => {
      this.#connections.add(connection);
      connection.on("close", () => this.#connections.delete(connection));
    });
    prepare(server);
    await once(server.listen({ host, port }), "listening");
    // A failed accept, as when descriptors run out, costs that one connection and must not end the process.
    server.on("error", () => {});
    this.servers.push(server);
    return (server.address() as AddressInfo).port;
  }
}
