/** Makes the push exporter of each backend, and remembers which of them have a queue on disk. */
import { setImmediate as otherWork } from "node:timers/promises";
import type { Context, Extension } from "../../model/component.ts";
import type { LogFields, Logger } from "../../model/logger.ts";
import type { Store } from "../../model/storage.ts";
import { storeFor } from "../../pipeline/extensions.ts";
import type { DeliveryConfig } from "../delivery/config.ts";
import type { PushProtocol } from "../delivery/protocol.ts";
import { createPushExporter, type PushExporter } from "../delivery/push-exporter.ts";
import type { GrpcClient } from "../otlp/grpc/protocol.ts";
import { parseTarget } from "../otlp/grpc/target.ts";

/** Stands in for the backends until the resolver has found some, so that points wait in an ordinary queue. */
export const UNRESOLVED = "unresolved";
/** Its value is a JSON list of endpoints. */
const ENDPOINTS_KEY = "endpoints-v1";

function loggerFor(logger: Logger, endpoint: string): Logger {
  const at = (level: keyof Logger) => (message: string, fields?: LogFields) =>
    logger[level](message, { endpoint, ...fields });
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error"), warnLimited: at("warnLimited") };
}

/** Counters are shared. Gauges are left to the parent, which adds up the queues. */
function contextFor(parent: Context, endpoint: string, storage: Extension): Context {
  const { health, metrics } = parent;
  return {
    id: `${parent.id}@${endpoint}`,
    logger: loggerFor(parent.logger, endpoint),
    metrics: {
      counter: (name, description) => metrics.counter(name, description),
      gauge: () => {},
      beforeCollect: (refresh) => metrics.beforeCollect(refresh),
      dropped: (...loss) => metrics.dropped(...loss),
    },
    health: {
      report: (problem, reason) => health.report(`${problem}@${endpoint}`, `${endpoint}: ${reason}`),
      clear: (problem) => health.clear(`${problem}@${endpoint}`),
    },
    extension: () => storage,
  };
}

export class Backends {
  readonly #delivery: DeliveryConfig;
  readonly #context: Context;
  readonly #client: GrpcClient;
  readonly #storage: Extension = {};
  readonly #store?: Store;

  /** Call it in `create`. `queuePath` leads to the `sending_queue` that is in force. */
  constructor(delivery: DeliveryConfig, context: Context, client: GrpcClient, queuePath: readonly string[]) {
    this.#delivery = delivery;
    this.#context = context;
    this.#client = client;
    const { enabled, storage } = delivery.sending_queue;
    if (!enabled || !storage) return;
    this.#store = storeFor(context, storage, "exporter", [...queuePath, "storage"]);
    this.#storage = context.extension(storage);
  }

  create(endpoint: string): PushExporter {
    const target = parseTarget(endpoint);
    return target ? this.#exporter(endpoint, this.#client.protocolFor(target)) : this.createHolder(endpoint);
  }

  /** An exporter with the endpoint's queue that never sends. A `takeBack` right after its start precedes any failure. */
  createHolder(endpoint: string): PushExporter {
    const send = async (): Promise<never> => {
      await otherWork();
      throw new Error("no backend is known for this data yet");
    };
    return this.#exporter(endpoint, { ...this.#client.encoder, send });
  }

  /** The endpoints that an earlier process may have left queues for. */
  async recall(): Promise<string[]> {
    const stored = await this.#store?.read(ENDPOINTS_KEY);
    return stored ? JSON.parse(Buffer.from(stored).toString()) : [];
  }

  async remember(endpoints: Iterable<string>): Promise<void> {
    try {
      await this.#store?.write(ENDPOINTS_KEY, Buffer.from(JSON.stringify([...new Set(endpoints)])));
    } catch (error) {
      this.#context.logger.warnLimited("Cannot write the list of backends to disk", { error });
    }
  }

  #exporter(endpoint: string, protocol: PushProtocol): PushExporter {
    return createPushExporter(this.#delivery, contextFor(this.#context, endpoint, this.#storage), protocol);
  }
}
