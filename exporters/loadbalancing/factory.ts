/** The `load_balancing` exporter spreads series over several OTLP backends, each always to the same one. */
import type { ExporterFactory } from "../../model/component.ts";
import { tlsFiles } from "../../net/tls.ts";
import { createGrpcClient } from "../otlp/grpc/protocol.ts";
import { Backends } from "./backends.ts";
import { deliveryOf, type LoadBalancingConfig, schema } from "./config.ts";
import { LoadBalancingExporter } from "./exporter.ts";

const OTLP_PATH = ["protocol", "otlp"];

export const factory: ExporterFactory<LoadBalancingConfig> = {
  kind: "exporter",
  type: "load_balancing",
  schema,
  async create(config, context) {
    const delivery = deliveryOf(config);
    const client = await createGrpcClient({ ...config.protocol.otlp, ...delivery }, context, OTLP_PATH);
    const queuePath = [...(config.sending_queue?.enabled ? [] : OTLP_PATH), "sending_queue"];
    return new LoadBalancingExporter(config, context, new Backends(delivery, context, client, queuePath));
  },
  files: (config) => tlsFiles(config.protocol.otlp.tls),
};
