import { tlsFiles } from "../config/tls.ts";
import type { ReceiverFactory } from "../pipeline/component.ts";
import { type ReceiverConfig, receiverSchema } from "./config.ts";
import { StatsdReceiver } from "./receiver.ts";

export const factory: ReceiverFactory<ReceiverConfig> = {
  kind: "receiver",
  type: "statsd",
  schema: receiverSchema,
  create: (config, context) => new StatsdReceiver(config, context),
  files: ({ mapping_file, tls }) => [...(mapping_file ? [mapping_file] : []), ...tlsFiles(tls)],
};
