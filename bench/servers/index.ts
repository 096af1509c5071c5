import type { Server } from "../model.ts";
import { agent, emfExport, inspected, prometheusExport, WITH_RULES, WITHOUT_RULES } from "./agent.ts";
import { collector, deletingCollector } from "./collector.ts";
import { deletingExport } from "./collector-config.ts";
import { etsy } from "./etsy.ts";
import { kubernetesExport } from "./kubernetes.ts";
import { netdata } from "./netdata.ts";
import { statsdExporter } from "./statsd-exporter.ts";

export const SERVERS = {
  agent: agent("otel-statsd"),
  "agent-node": agent("otel-statsd, node:dgram reader", { reader: "node" }),
  "agent-mapped": agent("otel-statsd, 1,000 rules", WITH_RULES),
  "agent-unmapped": agent("otel-statsd, no rules", WITHOUT_RULES),
  "agent-inspect": inspected(agent("otel-statsd")),
  "agent-prometheus": agent("otel-statsd, Prometheus", {}, prometheusExport),
  "agent-emf": agent("otel-statsd, EMF", {}, emfExport),
  "agent-deleting": agent("otel-statsd, attributes", {}, deletingExport),
  "agent-dropping": agent("otel-statsd, drop_tags", { drop_tags: ["request_id"] }),
  "agent-kubernetes": agent("otel-statsd, k8sattributes", { origin_detection: true }, kubernetesExport),
  collector,
  "collector-deleting": deletingCollector,
  netdata,
  etsy,
  statsd_exporter: statsdExporter,
} satisfies Record<string, Server>;

export type ServerName = keyof typeof SERVERS;
