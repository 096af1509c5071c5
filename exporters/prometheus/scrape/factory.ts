import type { ExporterFactory } from "../../../pipeline/component.ts";
import { httpServerFiles } from "../../../telemetry/http-config.ts";
import { type ScrapeConfig, schema } from "./config.ts";
import { ScrapeExporter } from "./exporter.ts";

export const factory: ExporterFactory<ScrapeConfig> = {
  kind: "exporter",
  type: "prometheus",
  schema,
  files: httpServerFiles,
  create: (config, context) => new ScrapeExporter(config, context),
};
