/** The `prometheus` exporter keeps running totals and serves them to scrapers. */
import type { ExporterFactory } from "../../../model/component.ts";
import { httpServerFiles } from "../../../net/http-config.ts";
import { type ScrapeConfig, schema } from "./config.ts";
import { ScrapeExporter } from "./exporter.ts";

export const factory: ExporterFactory<ScrapeConfig> = {
  kind: "exporter",
  type: "prometheus",
  schema,
  files: httpServerFiles,
  create: (config, context) => new ScrapeExporter(config, context),
};
