/** The agent's own metrics in the Prometheus text format. They are counters and gauges only. */
import type { ResourceMetrics } from "@opentelemetry/sdk-metrics";
import { DataPointType } from "../model/metrics.ts";
import type { PullConfig } from "./config.ts";

const UNIT_SUFFIXES: Readonly<Record<string, string>> = { s: "_seconds", By: "_bytes" };

function escapeText(text: string): string {
  return text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n");
}

function sample(name: string, labels: Readonly<Record<string, unknown>>, value: number): string {
  // Through a map, because two keys may come to the same label name.
  const named = new Map(Object.entries(labels).map(([key, text]) => [key.replace(/^(?=\d|$)|\W/g, "_"), text]));
  const pairs = [...named].map(([key, text]) => `${key}="${escapeText(String(text)).replaceAll('"', '\\"')}"`).sort();
  return `${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${String(value).replace("Infinity", "Inf")}`;
}

export function metricsText({ resource, scopeMetrics }: ResourceMetrics, config: PullConfig): string {
  const lines: string[] = [];
  for (const { scope, metrics } of scopeMetrics) {
    const scoped = config.without_scope_info ? {} : { otel_scope_name: scope.name, otel_scope_version: scope.version };
    for (const { descriptor, dataPointType, dataPoints } of metrics) {
      const isCounter = (dataPointType as number) === DataPointType.SUM;
      const unit = config.without_units ? "" : (UNIT_SUFFIXES[descriptor.unit] ?? "");
      const total = isCounter && !config.without_type_suffix ? "_total" : "";
      const name = descriptor.name + (descriptor.name.endsWith(unit) ? "" : unit) + total;
      lines.push(`# HELP ${name} ${escapeText(descriptor.description)}`);
      lines.push(`# TYPE ${name} ${isCounter ? "counter" : "gauge"}`);
      for (const { attributes, value } of dataPoints) {
        lines.push(sample(name, { ...attributes, ...scoped }, value as number));
      }
    }
  }
  lines.push("# HELP target_info The agent's resource.", "# TYPE target_info gauge");
  lines.push(sample("target_info", resource.attributes, 1), "");
  return lines.join("\n");
}
