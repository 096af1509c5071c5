import type { IncomingMessage, ServerResponse } from "node:http";
import type { Extension, ExtensionContext } from "../../model/component.ts";
import { sendText } from "../../net/http-response.ts";
import { HttpServer, requestUrl } from "../../net/http-server.ts";
import { API_HEADER } from "./common/api.ts";
import { jsonLine } from "./common/json-lines.ts";
import type { InspectConfig } from "./config.ts";
import type { Guard } from "./guard.ts";
import { sendPage } from "./page-response.ts";
import { Refusal } from "./refusal.ts";
import { answer } from "./routes.ts";
import { InspectState } from "./state.ts";

const API = "/api/v1/";

interface Handover {
  readonly listeners: unknown;
  readonly state: InspectState;
}

export class InspectExtension implements Extension {
  readonly #context: ExtensionContext;
  readonly #guard: Guard;
  readonly #server: HttpServer;
  #state: InspectState;

  constructor(config: InspectConfig, context: ExtensionContext, guard: Guard) {
    this.#context = context;
    this.#guard = guard;
    this.#server = new HttpServer(config, (request, response) => this.#serve(request, response));
    this.#state = new InspectState(context.host);
  }

  async start(handover?: unknown): Promise<void> {
    const inherited = handover as Handover | undefined;
    await this.#server.start(inherited?.listeners);
    this.#state = inherited?.state ?? this.#state;
    this.#state.resume();
    await this.#state.watchers.review(async (request) => {
      this.#guard.checkHost(request);
      await this.#guard.checkToken(request);
    });
    this.#context.logger.info("Serving the inspection page", { url: this.#server.urls()[0] });
  }

  handOver(): Handover {
    this.#state.pause();
    return { listeners: this.#server.handOver(), state: this.#state };
  }

  async shutdown(): Promise<void> {
    this.#state.pause();
    await this.#server.shutdown();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader("cache-control", "no-store");
    response.setHeader(API_HEADER, "1");
    try {
      await this.#route(request, response);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.status === 401) response.setHeader("www-authenticate", "Bearer");
      if (error.status === 405) response.setHeader("allow", "GET");
      sendText(response, error.status, jsonLine({ error: error.message }), "application/json");
    }
  }

  async #route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.#guard.checkHost(request);
    if (request.method !== "GET") throw new Refusal(405, "the inspect extension is read-only; use GET");
    const { pathname, searchParams } = requestUrl(request);
    // The page holds no data, and is what asks a person for the token.
    if (pathname === "/") return sendPage(response);
    this.#guard.checkSite(request, response);
    await this.#guard.checkToken(request);
    const route = pathname.startsWith(API) ? pathname.slice(API.length) : "";
    await answer(route, searchParams, this.#state, response);
  }
}
