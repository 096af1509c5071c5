import { formatHostPort, type HostPort } from "../config/address.ts";
import { merge, valueAt } from "../config/tree.ts";
import { exampleCommand } from "../extensions/inspect/api.ts";
import type { Plan } from "../pipeline/plan/plan.ts";
import { otlpExportFrom } from "./otlp-variables.ts";

/** The pipeline that runs without `--config`. All of it stays on loopback. */
export const BUILT_IN_CONFIG = {
  receivers: {
    statsd: {
      endpoint: "localhost:8125",
      aggregation_interval: "5s",
      timer_histogram_mapping: [
        { statsd_type: "timer", observer_type: "histogram" },
        { statsd_type: "histogram", observer_type: "histogram" },
        { statsd_type: "distribution", observer_type: "histogram" },
      ],
    },
  },
  exporters: {
    prometheus: { endpoint: "localhost:9464" },
    debug: { verbosity: "basic" },
  },
  extensions: {
    inspect: { endpoint: "localhost:8127" },
  },
  service: {
    extensions: ["inspect"],
    pipelines: { metrics: { receivers: ["statsd"], exporters: ["prometheus", "debug"] } },
  },
};

/** `BUILT_IN_CONFIG` with the resource and the OTLP exporter that OpenTelemetry's standard variables ask for. */
export function builtInConfig(env: NodeJS.ProcessEnv = process.env): object {
  const hasResource = Boolean(env.OTEL_SERVICE_NAME?.trim() || env.OTEL_RESOURCE_ATTRIBUTES?.trim());
  const otlp = otlpExportFrom(env);
  const { receivers, exporters } = BUILT_IN_CONFIG.service.pipelines.metrics;
  const first = hasResource ? ["resource_detection"] : [];
  const all = otlp?.cumulative ? [...first, "delta_to_cumulative"] : first;
  // Only the OTLP exporter wants totals, so it then has a pipeline of its own.
  const pipelines = otlp?.cumulative
    ? { metrics: { processors: first }, "metrics/otlp": { receivers, processors: all, exporters: [otlp.id] } }
    : { metrics: { processors: first, exporters: otlp ? [...exporters, otlp.id] : exporters } };
  return merge(BUILT_IN_CONFIG, {
    processors: Object.fromEntries(all.map((id) => [id, {}])),
    exporters: otlp ? { [otlp.id]: otlp.section } : {},
    service: { pipelines },
  }) as object;
}

/** The scheme, host and port alone, since the rest of a URL may be secret. */
function otlpAddress(plan: Plan): string | undefined {
  const config = plan.components.find(({ id }) => id === "otlp_http" || id === "otlp_grpc")?.config;
  const endpoint = (valueAt(config, ["metrics_endpoint"]) ?? valueAt(config, ["endpoint"])) as string | undefined;
  return endpoint !== undefined && /^https?:\/\//i.test(endpoint) ? new URL(endpoint).origin : endpoint;
}

/** Says where the built-in pipeline listens, and what to try. `--set` may have moved any part of it. */
export function welcome(plan: Plan, addresses: readonly string[]): string {
  const httpAddress = (id: string, path: string): string | undefined => {
    const config = plan.components.find((component) => component.id === id)?.config;
    const endpoint = valueAt(config, ["endpoint"]) as HostPort | undefined;
    return endpoint && `http://${formatHostPort({ ...endpoint, host: endpoint.host || "localhost" })}${path}`;
  };
  const metricsUrl = httpAddress("prometheus", "/metrics");
  const pageUrl = plan.extensions.includes("inspect") ? httpAddress("inspect", "/") : undefined;
  const otlpUrl = otlpAddress(plan);
  const example = exampleCommand(addresses);
  const lines = [
    "",
    "No --config was given, so the built-in pipeline runs. Ctrl-C stops it.",
    `  StatsD in       ${addresses.join("  ")}`,
    metricsUrl && `  Prometheus out  ${metricsUrl}`,
    otlpUrl && `  OTLP out        ${otlpUrl}`,
    pageUrl && `  Live view       ${pageUrl}  (or otel-statsd tap, top and status)`,
    example && "Send a line from another terminal, and see it after the next flush:",
    example && `  ${example}`,
    example && metricsUrl && `  curl ${metricsUrl}`,
    "",
  ];
  return `${lines.filter((line) => typeof line === "string").join("\n")}\n`;
}
