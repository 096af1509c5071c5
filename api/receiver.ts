/** The StatsD receiver alone: an agent whose one exporter is a callback. */
import * as z from "zod";
import type { Logger } from "../model/logger.ts";
import { type Batch, countPoints } from "../model/metrics.ts";
import { type Agent, startAgent } from "./agent.ts";
import { defineExporter } from "./define.ts";

export interface EmbeddedOptions {
  /** The keys of a `statsd:` section, such as `{ endpoint: "localhost:8125" }`. */
  readonly config?: object;
  /** The least severe level that is logged to stderr. The default is `warn`. */
  readonly logLevel?: "debug" | "info" | "warn" | "error";
}

export interface ReceiverOptions extends EmbeddedOptions {
  /** Takes each batch that holds points. If it throws, that batch is lost and the error is logged. */
  consume(batch: Batch): void | Promise<void>;
}

export type StatsdReceiver = Pick<Agent, "flush" | "shutdown" | "addresses">;

/** Resolves once the receiver listens, or rejects with a `ConfigError`. It opens no other port. */
export async function startReceiver(options: ReceiverOptions): Promise<StatsdReceiver> {
  if (typeof options?.consume !== "function") throw new TypeError("startReceiver needs a consume function");
  return startLoggingReceiver(options, (batch) => options.consume(batch));
}

/** The same, for a callback that writes to the receiver's log. */
export async function startLoggingReceiver(
  options: EmbeddedOptions,
  consume: (batch: Batch, logger: Logger) => void | Promise<void>,
): Promise<StatsdReceiver> {
  const callback = defineExporter({
    type: "callback",
    schema: z.strictObject({}),
    create: (_config, { logger }) => ({
      consume: (batch) => (countPoints(batch) > 0 ? consume(batch, logger) : undefined),
    }),
  });
  const { flush, shutdown, addresses } = await startAgent({
    plugins: [callback],
    config: {
      receivers: { statsd: options.config ?? {} },
      exporters: { callback: {} },
      service: {
        pipelines: { metrics: { receivers: ["statsd"], exporters: ["callback"] } },
        telemetry: { logs: { level: options.logLevel ?? "warn" }, metrics: { level: "none" } },
      },
    },
  });
  return { flush, shutdown, addresses };
}
