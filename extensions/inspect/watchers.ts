import type { IncomingMessage, ServerResponse } from "node:http";
import type { Streams } from "./common/api.ts";
import { Refusal } from "./refusal.ts";

/** Each tap costs ingest a little for every line. Waiting for a flush costs a connection. */
const LIMITS: Readonly<Record<keyof Streams, number>> = { tap: 8, flush: 64 };
/** Finds a watcher whose host has gone, which would otherwise keep its place for as long as no line matches. */
const KEEP_ALIVE_MS = 30_000;

export interface Stream {
  /** Called every few seconds. */
  tick?(): void;
  /** The response has closed. */
  stop(): void;
}

/** The responses that stay open. */
export class Watchers {
  readonly #open = new Map<ServerResponse, { readonly route: keyof Streams; readonly stream: Stream }>();

  admit(route: keyof Streams, response: ServerResponse, begin: () => Stream): void {
    // The client may have left while its token was checked, and then no close event is to come.
    if (response.destroyed || response.req.socket.destroyed) return;
    if ([...this.#open.values()].filter((watcher) => watcher.route === route).length >= LIMITS[route]) {
      throw new Refusal(
        429,
        `${LIMITS[route]} watchers are using ${route}, which is the limit; close one and try again`,
      );
    }
    response.req.socket.setKeepAlive(true, KEEP_ALIVE_MS);
    response.writeHead(200, {
      "content-type": "application/x-ndjson",
      "x-content-type-options": "nosniff",
      "x-accel-buffering": "no",
    });
    const stream = begin();
    this.#open.set(response, { route, stream });
    const { socket } = response.req;
    const close = (): void => {
      socket.off("close", close);
      if (this.#open.delete(response)) stream.stop();
    };
    // The response to a pipelined request has no close event before its turn comes.
    socket.once("close", close);
    response.once("close", close);
  }

  tick(): void {
    for (const { stream } of this.#open.values()) stream.tick?.();
  }

  /** Cuts off the watchers whose request `check` rejects, as after a change of token. */
  async review(check: (request: IncomingMessage) => Promise<void>): Promise<void> {
    for (const response of [...this.#open.keys()]) await check(response.req).catch(() => response.destroy());
  }
}
