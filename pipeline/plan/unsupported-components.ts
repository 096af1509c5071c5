/** What to do about the well-known parts of the Collector that otel-statsd does not have. */
import type { ComponentKind } from "../../model/component.ts";

export const CONNECTOR_ADVICE =
  "connectors are not supported; list the same receiver in each pipeline and select with the filter processor";

const ELSEWHERE = "keep it in a Collector, and send this agent's metrics there with the otlp exporter";
const OTHER_SIGNALS = "it works on traces or logs, and this agent carries only metrics; remove it";

/** Types are spelled without `_`, since the Collector has renamed many to snake case. */
const ADVICE: Readonly<Record<ComponentKind, readonly (readonly [types: string, advice: string])[]>> = {
  receiver: [
    [
      "otlp prometheus hostmetrics kafka carbon collectd influxdb datadog signalfx kubeletstats k8scluster " +
        "dockerstats awsecscontainermetrics awscontainerinsightreceiver opencensus",
      `this agent receives StatsD only; ${ELSEWHERE}`,
    ],
    ["jaeger zipkin awsxray filelog syslog journald fluentforward", OTHER_SIGNALS],
  ],
  processor: [
    ["transform", "rename and relabel with metricstransform, attributes or resource, and drop with filter"],
    ["cumulativetodelta", "StatsD counters and histograms are deltas already; remove it"],
    ["k8sattributes", "set pod attributes with the resource processor and ${env:...} from the downward API"],
    ["groupbyattrs deltatorate metricsgeneration interval metricstarttime redaction routing", ELSEWHERE],
    ["tailsampling probabilisticsampler span groupbytrace logdedup", OTHER_SIGNALS],
  ],
  exporter: [
    ["logging", "the Collector has removed it too; use debug, with verbosity in place of loglevel"],
    ["datadog signalfx splunkhec googlecloud googlemanagedprometheus azuremonitor", `use otlphttp, or ${ELSEWHERE}`],
    ["kafka influxdb elasticsearch clickhouse awss3 awskinesis opencensus otelarrow", ELSEWHERE],
    ["awsxray jaeger zipkin loki awscloudwatchlogs", OTHER_SIGNALS],
  ],
  extension: [
    ["pprof", "it profiles Go programs; remove it, and profile with node --cpu-prof"],
    ["zpages", "remove it; the inspect extension shows the live pipelines"],
    ["memoryballast", "it tunes Go's collector; remove it, and bound memory with the memory_limiter processor"],
    ["headerssetter", "set fixed headers with the exporter's headers key"],
    ["opamp oidc ecsobserver k8sobserver hostobserver dockerobserver awsproxy", "remove it, or keep it in a Collector"],
  ],
};

export function adviceForUnsupported(kind: ComponentKind, type: string): string | undefined {
  const spelling = type.replaceAll("_", "");
  return ADVICE[kind].find(([types]) => types.split(" ").includes(spelling))?.[1];
}
