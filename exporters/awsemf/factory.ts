/** The `awsemf` exporter writes metrics to CloudWatch Logs in the embedded metric format. */

import { ConfigError } from "../../config/error.ts";
import type { ExporterFactory } from "../../model/component.ts";
import { MemoryClaim, MIB } from "../../model/memory.ts";
import { createPushExporter } from "../delivery/push-exporter.ts";
import { SERIES_COSTS } from "../shared/series-costs.ts";
import { type AwsEmfConfig, awsEmfSchema, printsToStdout } from "./config.ts";
import { EmfProtocol } from "./protocol.ts";

/** The AWS SDK, and the buffers of the requests that it has in flight. Once loaded, it stays for the process's life. */
const SDK_BYTES = 20 * MIB;
const sdkMemory = new MemoryClaim("other");

export const factory: ExporterFactory<AwsEmfConfig> = {
  kind: "exporter",
  type: "awsemf",
  schema: awsEmfSchema,
  create(config, context) {
    const region = config.region || (process.env.AWS_REGION ?? "");
    // The SDK asks instance metadata whenever it finds no region, so it must be given one.
    if (config.local_mode && region === "" && !printsToStdout(config)) {
      throw new ConfigError({ path: ["local_mode"], message: "needs a region; set `region` or AWS_REGION" });
    }
    if (!printsToStdout(config)) sdkMemory.set(SDK_BYTES);
    if (config.namespace.startsWith("AWS/")) {
      context.logger.warn("Namespaces that start with AWS/ are reserved; CloudWatch may extract no metrics");
    }
    // A write to stdout cannot be called back, so a retry after a timeout would print its documents twice.
    const timeout = printsToStdout(config) ? 0 : config.timeout;
    const protocol = new EmfProtocol({ ...config, region }, context);
    const exporter = createPushExporter({ ...config, timeout }, context, protocol);
    // Only the points of one batch can share a document, and CloudWatch bills each document's labels.
    return Object.assign(exporter, {
      groupsByAttributes: true,
      seriesCost: SERIES_COSTS.awsemf,
      cost: () => protocol.cost(),
    });
  },
};
