import { formatHostPort, type HostPort } from "../config/address.ts";
import { valueAt } from "../config/tree.ts";
import { exampleCommand } from "../extensions/inspect/api.ts";
import type { Plan } from "../pipeline/plan/plan.ts";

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

/** Says where the built-in pipeline listens, and what to try. `--set` may have moved any part of it. */
export function welcome(plan: Plan, addresses: readonly string[]): string {
  const httpAddress = (id: string, path: string): string | undefined => {
    const config = plan.components.find((component) => component.id === id)?.config;
    const endpoint = valueAt(config, ["endpoint"]) as HostPort | undefined;
    return endpoint && `http://${formatHostPort({ ...endpoint, host: endpoint.host || "localhost" })}${path}`;
  };
  const metricsUrl = httpAddress("prometheus", "/metrics");
  const pageUrl = plan.extensions.includes("inspect") ? httpAddress("inspect", "/") : undefined;
  const example = exampleCommand(addresses);
  const lines = [
    "",
    "No --config was given, so the built-in pipeline runs. Ctrl-C stops it.",
    `  StatsD in       ${addresses.join("  ")}`,
    metricsUrl && `  Prometheus out  ${metricsUrl}`,
    pageUrl && `  Live view       ${pageUrl}  (or otel-statsd tap, top and status)`,
    example && "Send a line from another terminal, and see it after the next flush:",
    example && `  ${example}`,
    example && metricsUrl && `  curl ${metricsUrl}`,
    "",
  ];
  return `${lines.filter((line) => typeof line === "string").join("\n")}\n`;
}
