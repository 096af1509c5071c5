/** The well-known parts of the Collector that otel-statsd does not have, so that none is taken for a slip of spelling. */
import type { ComponentKind } from "../../model/component.ts";

/** Types are spelled without `_`, since the Collector has renamed many to snake case. */
const COLLECTOR_TYPES: Readonly<Record<ComponentKind, string>> = {
  receiver:
    "otlp prometheus hostmetrics kafka carbon collectd influxdb datadog signalfx kubeletstats k8scluster dockerstats " +
    "awsecscontainermetrics awscontainerinsightreceiver opencensus jaeger zipkin awsxray filelog syslog journald " +
    "fluentforward filestats httpcheck nop",
  processor:
    "cumulativetodelta groupbyattrs deltatorate metricsgeneration interval metricstarttime redaction routing " +
    "tailsampling probabilisticsampler span groupbytrace logdedup logstransform",
  exporter:
    "datadog signalfx splunkhec googlecloud googlemanagedprometheus azuremonitor coralogix logzio sumologic dynatrace " +
    "kafka influxdb elasticsearch opensearch clickhouse awss3 awskinesis opencensus otelarrow awsxray jaeger zipkin " +
    "loki awscloudwatchlogs nop",
  extension:
    "headerssetter opamp oidc oauth2client asapclient ecsobserver k8sobserver hostobserver dockerobserver awsproxy " +
    "dbstorage",
};

/** Extensions that only serve the Collector's own process. Listing one gives a warning. */
const IDLE_EXTENSIONS: ReadonlyMap<string, string> = new Map([
  ["pprof", "it profiles Go programs; profile with node --cpu-prof"],
  ["zpages", "the inspect extension shows the live pipelines instead"],
  ["memory_ballast", "it tunes Go's garbage collector; bound memory with the memory_limiter processor"],
]);

export function isCollectorType(kind: ComponentKind, type: string): boolean {
  return COLLECTOR_TYPES[kind].split(" ").includes(type.replaceAll("_", ""));
}

/** Undefined for an extension that does matter. */
export function whyIdle(extensionType: string): string | undefined {
  return IDLE_EXTENSIONS.get(extensionType);
}
