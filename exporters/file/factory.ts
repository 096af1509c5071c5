/** The `file` exporter appends OTLP requests to a file. */
import type { ExporterFactory } from "../../model/component.ts";
import { loadCodec } from "../otlp/compression.ts";
import { type FileConfig, schema } from "./config.ts";
import { FileExporter } from "./exporter.ts";

export const factory: ExporterFactory<FileConfig> = {
  kind: "exporter",
  type: "file",
  schema,
  async create(config, context) {
    const codec = config.compression
      ? await loadCodec(config.compression, config.compression_params?.level)
      : undefined;
    return new FileExporter(config, context, codec);
  },
};
