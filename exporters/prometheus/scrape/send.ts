/** Sends a scrape chunk by chunk, so that its size costs no memory and flushes go on meanwhile. */
import type { ServerResponse } from "node:http";
import type { Writable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { constants, createGzip } from "node:zlib";

/** Asks for a chunk only when the one before has been taken. It stops early if the scraper goes away. */
export async function sendChunks(response: ServerResponse, chunks: Iterable<Uint8Array>, gzip: boolean): Promise<void> {
  // Scrapes repeat themselves so much that the fastest level does nearly as well as the best.
  const zipper = gzip ? createGzip({ level: constants.Z_BEST_SPEED }) : undefined;
  zipper?.on("error", (error) => response.destroy(error)).pipe(response);
  const sink: Writable = zipper ?? response;
  let wake = (): void => {};
  response.once("close", () => {
    zipper?.destroy();
    wake();
  });
  for (const chunk of chunks) {
    if (response.destroyed) return;
    await new Promise<void>((resolve) => {
      wake = resolve;
      sink.write(chunk, () => resolve());
    });
    // A write that the socket takes at once calls back without a turn of the event loop.
    await nextTurn();
  }
  if (!response.destroyed) sink.end();
}
