/** The `batch` processor joins small batches and splits large ones. */
import type { ProcessorFactory } from "../../model/component.ts";
import { Batcher } from "./batcher.ts";
import { type Config, schema } from "./config.ts";

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "batch",
  schema,
  create: (config, context) => new Batcher(config, context),
};
