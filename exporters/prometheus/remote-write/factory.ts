/** The `prometheusremotewrite` exporter pushes running totals to a Prometheus remote-write endpoint. */

import type { ExporterFactory } from "../../../model/component.ts";
import { tlsFiles } from "../../../net/tls.ts";
import { createPushExporter, type PushExporter } from "../../delivery/push-exporter.ts";
import { SERIES_COSTS } from "../../shared/series-costs.ts";
import { clientConfig, deliveryConfig, type RemoteWriteConfig, schema } from "./config.ts";
import { RemoteWriteProtocol } from "./protocol.ts";

export const factory: ExporterFactory<RemoteWriteConfig> = {
  kind: "exporter",
  type: "prometheusremotewrite",
  schema,
  files: (config) => tlsFiles(clientConfig(config).tls),
  create(config, context) {
    const protocol = new RemoteWriteProtocol(config, context, () => exporter);
    const exporter: PushExporter = createPushExporter(deliveryConfig(config), context, protocol);
    return Object.assign(exporter, { seriesCost: SERIES_COSTS.remoteWrite });
  },
};
