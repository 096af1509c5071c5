/** The built-in components. Each loads on first use, so that a config pays only for what it names. */
import type { CatalogEntry, ComponentKind, Factory } from "./model/component.ts";

export function entry(kind: ComponentKind, types: string[], load: () => Promise<{ factory: Factory }>): CatalogEntry {
  return { kind, types, load: async () => (await load()).factory };
}

export const builtIns: readonly CatalogEntry[] = [
  // Receivers
  entry("receiver", ["statsd"], () => import("./receiver/factory.ts")),
  // Processors
  entry("processor", ["batch"], () => import("./processors/batch/factory.ts")),
  entry("processor", ["memory_limiter"], () => import("./processors/memory-limiter/factory.ts")),
  entry("processor", ["resource"], () => import("./processors/resource.ts")),
  entry("processor", ["attributes"], () => import("./processors/attributes/factory.ts")),
  entry("processor", ["filter"], () => import("./processors/filter/factory.ts")),
  entry("processor", ["k8s_attributes", "k8sattributes"], () => import("./processors/k8s-attributes/factory.ts")),
  entry("processor", ["transform"], () => import("./processors/transform/factory.ts")),
  entry(
    "processor",
    ["metrics_transform", "metricstransform"],
    () => import("./processors/metrics-transform/factory.ts"),
  ),
  entry(
    "processor",
    ["delta_to_cumulative", "deltatocumulative"],
    () => import("./processors/delta-to-cumulative/factory.ts"),
  ),
  entry(
    "processor",
    ["resource_detection", "resourcedetection"],
    () => import("./processors/resource-detection/factory.ts"),
  ),
  // Exporters
  entry("exporter", ["awsemf"], () => import("./exporters/awsemf/factory.ts")),
  entry("exporter", ["carbon"], () => import("./exporters/carbon/factory.ts")),
  entry("exporter", ["debug"], () => import("./exporters/debug/factory.ts")),
  entry("exporter", ["file"], () => import("./exporters/file/factory.ts")),
  entry("exporter", ["logging"], () => import("./exporters/debug/logging.ts")),
  entry("exporter", ["prometheus"], () => import("./exporters/prometheus/scrape/factory.ts")),
  entry(
    "exporter",
    ["prometheusremotewrite", "prometheus_remote_write"],
    () => import("./exporters/prometheus/remote-write/factory.ts"),
  ),
  entry("exporter", ["otlp_grpc", "otlp"], () => import("./exporters/otlp/grpc/factory.ts")),
  entry("exporter", ["otlp_http", "otlphttp"], () => import("./exporters/otlp/http/factory.ts")),
  entry("exporter", ["load_balancing", "loadbalancing"], () => import("./exporters/loadbalancing/factory.ts")),
  // Extensions
  entry("extension", ["file_storage"], () => import("./extensions/file-storage/factory.ts")),
  entry("extension", ["basicauth"], () => import("./extensions/basic-auth/factory.ts")),
  entry("extension", ["bearertokenauth"], () => import("./extensions/bearer-token-auth/factory.ts")),
  entry("extension", ["sigv4auth"], () => import("./extensions/sigv4-auth/factory.ts")),
  entry("extension", ["health_check"], () => import("./extensions/health-check/factory.ts")),
  entry("extension", ["inspect"], () => import("./extensions/inspect/factory.ts")),
];
