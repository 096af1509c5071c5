/** The well-known parts of the Collector that otel-statsd does not have, so that none is taken for a slip of spelling. */
import { closest } from "../../config/suggest.ts";
import type { CatalogEntry, ComponentKind } from "../../model/component.ts";

/** Types are spelled without `_`, since the Collector has renamed many to snake case. */
const COLLECTOR_TYPES: Readonly<Record<ComponentKind, string>> = {
  receiver:
    "otlp prometheus hostmetrics kafka carbon collectd influxdb datadog signalfx kubeletstats k8scluster dockerstats " +
    "awsecscontainermetrics awscontainerinsightreceiver opencensus jaeger zipkin awsxray filelog syslog journald " +
    "fluentforward filestats httpcheck prometheusremotewrite nop",
  processor:
    "cumulativetodelta groupbyattrs deltatorate metricsgeneration interval metricstarttime redaction routing " +
    "tailsampling probabilisticsampler span groupbytrace logdedup logstransform",
  exporter:
    "datadog signalfx splunkhec googlecloud googlemanagedprometheus azuremonitor coralogix logzio sumologic dynatrace " +
    "kafka influxdb elasticsearch opensearch clickhouse awss3 awskinesis opencensus otelarrow awsxray jaeger zipkin " +
    "loki awscloudwatchlogs awsprometheusremotewrite nop",
  extension:
    "headerssetter opamp oidc oauth2client asapclient ecsobserver k8sobserver hostobserver dockerobserver awsproxy " +
    "dbstorage healthcheckv2",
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

/** Undefined if the type is more likely a Collector's or a plugin's than a mistake. */
export function describeSlip(kind: ComponentKind, type: string, catalog: readonly CatalogEntry[]): string | undefined {
  if (isCollectorType(kind, type)) return undefined;
  const other = catalog.find((entry) => entry.types.includes(type));
  if (other !== undefined) return `there is no ${type} ${kind}; move it under ${other.kind}s`;
  const match = closest(
    type,
    catalog.flatMap((entry) => (entry.kind === kind ? entry.types : [])),
  );
  return match && `unknown ${kind} type "${type}"; did you mean "${match}"?`;
}
