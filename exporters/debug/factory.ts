/** The `debug` exporter prints metrics for a person to read. */
import type { ExporterFactory } from "../../model/component.ts";
import { type DebugConfig, schema } from "./config.ts";
import { DebugExporter } from "./exporter.ts";

export const factory: ExporterFactory<DebugConfig> = {
  kind: "exporter",
  type: "debug",
  schema,
  create: (config, context) => new DebugExporter(config, context),
};
