/** The `otlp_http` exporter sends metrics as OTLP over HTTP. */
import type { ExporterFactory } from "../../../model/component.ts";
import { tlsFiles } from "../../../net/tls.ts";
import { createPushExporter } from "../../delivery/push-exporter.ts";
import { type OtlpHttpConfig, schema } from "./config.ts";
import { createHttpProtocol } from "./protocol.ts";

export const factory: ExporterFactory<OtlpHttpConfig> = {
  kind: "exporter",
  type: "otlp_http",
  schema,
  create: async (config, context) => createPushExporter(config, context, await createHttpProtocol(config, context)),
  files: (config) => tlsFiles(config.tls),
};
