/**
 * Gauge values across a clean restart. The stored value is JSON, `{"version": 1, "gauges": [...]}`, where each gauge has
 * `name`, `unit`, `sender`, `attributes` (JSON text with sorted keys), `value`, `lastSeenMs` and perhaps `ttlMs`,
 * `finalName`, `help` and `updown`. A reader ignores the fields that it does not know, so a rollback keeps the values.
 */
import * as z from "zod";
import type { Logger } from "../../model/logger.ts";
import type { Store } from "../../model/storage.ts";
import type { SavedGauge } from "../worker/aggregate/saved-gauges.ts";

const KEY = "gauges";
const VERSION = 1;

const stored = z.object({
  version: z.literal(VERSION),
  gauges: z.array(
    z.object({
      name: z.string(),
      unit: z.string(),
      sender: z.string(),
      attributes: z.string(),
      value: z.number(),
      lastSeenMs: z.number(),
      ttlMs: z.number().optional(),
      finalName: z.boolean().optional(),
      help: z.string().optional(),
      updown: z.boolean().optional(),
    }),
  ),
});

/** Trouble with the store costs the gauges their base and nothing else, so it is logged and not thrown. */
export class GaugeStore {
  readonly #store: Store;
  readonly #logger: Logger;

  constructor(store: Store, logger: Logger) {
    this.#store = store;
    this.#logger = logger;
  }

  async load(): Promise<SavedGauge[]> {
    try {
      await this.#store.list();
      const bytes = await this.#store.read(KEY);
      if (bytes === undefined) return [];
      const { data } = stored.safeParse(JSON.parse(new TextDecoder().decode(bytes)));
      if (data === undefined) throw new Error(`they are not in format version ${VERSION}`);
      return data.gauges;
    } catch (error) {
      this.#logger.warn("The stored gauge values cannot be read; gauges start from 0", {
        error: (error as Error).message,
      });
      return [];
    }
  }

  /** Once the values are in use they go out of date, and a start after a crash must not take them for the latest. */
  async discard(): Promise<void> {
    await this.#store.remove(KEY).catch((error: Error) => {
      this.#logger.warn("The stored gauge values cannot be removed", { error: error.message });
    });
  }

  async save(read: () => Promise<SavedGauge[]>): Promise<void> {
    try {
      await this.#store.write(KEY, Buffer.from(JSON.stringify({ version: VERSION, gauges: await read() })));
    } catch (error) {
      this.#logger.warn("The gauge values could not be stored", { error: (error as Error).message });
    }
  }
}
