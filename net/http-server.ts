/** The one HTTP server: for the agent's own metrics, and for every component that serves something. */
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { TlsOptions } from "node:tls";
import { isDeepStrictEqual } from "node:util";
import type { Component } from "../model/component.ts";
import { takeoverLogger } from "../model/takeover.ts";
import { errorText } from "../model/text.ts";
import { type HttpServerConfig, headerEntries } from "./http-config.ts";
import { applyCors } from "./http-cors.ts";
import { Listeners } from "./http-listen.ts";
import { sendText } from "./http-response.ts";
import { loadServerTls } from "./tls.ts";

/** A throw or a rejection gives that one request a 500. */
export type HttpHandler = (request: IncomingMessage, response: ServerResponse) => unknown;

/** The request's path and query. It never throws: a target that cannot be read has a path that nothing serves. */
export function requestUrl({ url = "/" }: IncomingMessage): URL {
  const absolute = url.startsWith("/") ? `http://localhost${url}` : url;
  return new URL(URL.canParse(absolute) ? absolute : "http://localhost/%00");
}

export class HttpServer implements Component {
  readonly #config: HttpServerConfig;
  readonly #handler: HttpHandler;
  readonly #tls?: TlsOptions;
  #listeners?: Listeners;

  /** Reads the TLS files and opens nothing, so it belongs in a factory's `create`. */
  constructor(config: HttpServerConfig, handler: HttpHandler) {
    this.#config = config;
    this.#handler = handler;
    this.#tls = config.tls && loadServerTls(config.tls);
  }

  /**
   * Takes over a predecessor's sockets and connections if its endpoint and TLS are the same. Otherwise it closes them
   * first, since the new endpoint may overlap the old; a rollback then binds the old one again.
   */
  async start(handover?: unknown): Promise<void> {
    const { endpoint } = this.#config;
    if (handover instanceof Listeners) {
      const fits = isDeepStrictEqual([handover.endpoint, handover.tls], [endpoint, this.#tls]);
      if (fits && handover.servers.length > 0) {
        for (const server of handover.servers) this.#prepare(server);
        this.#listeners = handover;
        return;
      }
      await handover.close();
    }
    const listeners = new Listeners(endpoint, this.#tls);
    await listeners.open((server) => this.#prepare(server), handover === undefined ? takeoverLogger() : undefined);
    this.#listeners = listeners;
  }

  /** The handler goes on answering until the successor starts. */
  handOver(): unknown {
    const listeners = this.#listeners;
    this.#listeners = undefined;
    return listeners;
  }

  async shutdown(): Promise<void> {
    await this.#listeners?.close();
    this.#listeners = undefined;
  }

  /** Where it listens, such as `http://127.0.0.1:9464`. */
  urls(): string[] {
    return this.#listeners?.urls() ?? [];
  }

  #prepare(server: Server): void {
    const config = this.#config;
    server.requestTimeout = Math.ceil(config.read_timeout || 300_000);
    server.headersTimeout = Math.min(Math.ceil(config.read_header_timeout || 60_000), server.requestTimeout);
    server.keepAliveTimeout = Math.ceil(config.idle_timeout || 90_000);
    server.timeout = Math.ceil(config.write_timeout ?? 0);
    server.removeAllListeners("request").on("request", (request, response) => this.#serve(request, response));
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { response_headers, keep_alives_enabled, cors } = this.#config;
    try {
      for (const [name, value] of headerEntries(response_headers)) response.setHeader(name, value);
      if (keep_alives_enabled === false) response.setHeader("connection", "close");
      if (cors && applyCors(cors, request, response)) return;
      await this.#handler(request, response);
    } catch (error) {
      // Half a body must not pass for a whole one.
      if (response.headersSent) return void response.destroy();
      response.removeHeader("content-encoding");
      sendText(response, 500, `${errorText(error)}\n`);
    }
  }
}
