/** The `statsd` receiver turns lines into metrics: `worker/` runs on the ingest thread, and `main/` on the main one. */
import type { ReceiverFactory } from "../model/component.ts";
import { tlsFiles } from "../net/tls.ts";
import { type ReceiverConfig, receiverSchema } from "./main/config/schema.ts";
import { StatsdReceiver } from "./main/receiver.ts";

export const factory: ReceiverFactory<ReceiverConfig> = {
  kind: "receiver",
  type: "statsd",
  schema: receiverSchema,
  create: (config, context) => new StatsdReceiver(config, context),
  files: ({ mapping_file, tls }) => [...(mapping_file ? [mapping_file] : []), ...tlsFiles(tls)],
};
