/** Makes the factories that plugins export. Built-in components are factories of the same kind. */
import type * as z from "zod";
import { type DeliveryConfig, deliveryKeys } from "../exporters/delivery/config.ts";
import type { PushProtocol } from "../exporters/delivery/protocol.ts";
import type { Context, ExporterFactory, ProcessorFactory, ReceiverFactory } from "../model/component.ts";
import { checkedProtocol } from "./checked-protocol.ts";

export function defineReceiver<Config>(definition: Omit<ReceiverFactory<Config>, "kind">): ReceiverFactory<Config> {
  return { ...definition, kind: "receiver" };
}

export function defineProcessor<Config>(definition: Omit<ProcessorFactory<Config>, "kind">): ProcessorFactory<Config> {
  return { ...definition, kind: "processor" };
}

export function defineExporter<Config>(definition: Omit<ExporterFactory<Config>, "kind">): ExporterFactory<Config> {
  return { ...definition, kind: "exporter" };
}

export interface PushExporterDefinition<Schema extends z.ZodObject> {
  readonly type: string;
  /** The exporter's own keys. `timeout`, `retry_on_failure` and `sending_queue` are added to them. */
  readonly schema: Schema;
  create(config: z.output<Schema>, context: Context): PushProtocol | Promise<PushProtocol>;
  files?(config: z.output<Schema>): readonly string[];
}

/** An exporter that says only how to encode and send, and gets the shared queue, retry, timeout and accounts. */
export function definePushExporter<Schema extends z.ZodObject>(
  definition: PushExporterDefinition<Schema>,
): ExporterFactory<z.output<Schema>> {
  const { type, schema, create, files } = definition;
  const keys = deliveryKeys();
  if (typeof schema?.safeExtend !== "function") throw new TypeError(`The schema of "${type}" must be a zod 4 object`);
  const taken = Object.keys(keys).find((key) => Object.hasOwn(schema.shape, key));
  if (taken !== undefined) throw new TypeError(`The schema of "${type}" may not have "${taken}": the queue adds it`);
  return defineExporter<z.output<Schema> & DeliveryConfig>({
    type,
    schema: schema.safeExtend(keys) as unknown as z.ZodType<z.output<Schema> & DeliveryConfig>,
    files,
    async create(config, context) {
      const { createPushExporter } = await import("../exporters/delivery/push-exporter.ts");
      return createPushExporter(config, context, checkedProtocol(await create(config, context)));
    },
  });
}
