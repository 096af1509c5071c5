/** The `carbon` exporter sends metrics to Graphite in its plaintext protocol. */

import type { ExporterFactory } from "../../model/component.ts";
import { createPushExporter } from "../delivery/push-exporter.ts";
import { SERIES_COSTS } from "../shared/series-costs.ts";
import { type CarbonConfig, carbonSchema } from "./config.ts";
import { CarbonProtocol } from "./protocol.ts";

export const factory: ExporterFactory<CarbonConfig> = {
  kind: "exporter",
  type: "carbon",
  schema: carbonSchema,
  create(config, context) {
    const exporter = createPushExporter(config, context, new CarbonProtocol(config, context));
    /** Ends the interval first, so that a layout holds nothing back. */
    const afterInterval =
      <Result>(step: (deadline: AbortSignal) => Result) =>
      (deadline: AbortSignal): Result => {
        void exporter.consume({ resourceMetrics: [] });
        return step.call(exporter, deadline);
      };
    return {
      seriesCost: SERIES_COSTS.carbon,
      preview: exporter.preview,
      exportedAs: exporter.exportedAs,
      prepareShutdown: () => exporter.prepareShutdown(),
      queue: () => exporter.queue(),
      start: (handover) => exporter.start(handover),
      consume: (batch) => exporter.consume(batch),
      flush: afterInterval(exporter.flush),
      shutdown: afterInterval(exporter.shutdown),
      handOver: afterInterval(exporter.handOver),
    };
  },
};
