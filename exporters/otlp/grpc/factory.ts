/** The `otlp_grpc` exporter sends metrics as OTLP over gRPC. */
import type { ExporterFactory } from "../../../model/component.ts";
import { tlsFiles } from "../../../net/tls.ts";
import { createPushExporter } from "../../delivery/push-exporter.ts";
import { type OtlpGrpcConfig, schema } from "./config.ts";
import { createGrpcClient } from "./protocol.ts";
import { parseTarget, type Target } from "./target.ts";

export const factory: ExporterFactory<OtlpGrpcConfig> = {
  kind: "exporter",
  type: "otlp_grpc",
  schema,
  async create(config, context) {
    const client = await createGrpcClient(config, context);
    // The schema has parsed it already.
    return createPushExporter(config, context, client.protocolFor(parseTarget(config.endpoint) as Target));
  },
  files: (config) => tlsFiles(config.tls),
};
