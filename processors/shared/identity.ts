/** Texts that are equal exactly when a backend would take two things for the same. */
import { attributesKey } from "../../model/attributes.ts";
import { holdsSamples, type Metric, type Resource, type Scope } from "../../model/metrics.ts";
import { memoize } from "./cache.ts";

/** The resource attribute by which the receiver keeps senders apart. */
export const CLIENT_ADDRESS = "client.address";

/** The resource attributes that can be all that tells two senders apart. Changing one may make their series identical. */
export const SENDER_KEYS: readonly string[] = [
  CLIENT_ADDRESS,
  "container.id",
  "k8s.container.name",
  "k8s.pod.ip",
  "k8s.pod.name",
  "k8s.pod.uid",
  "service.instance.id",
];

export const resourceKey = memoize((resource: Resource): string => attributesKey(resource.attributes));

export const scopeKey = memoize((scope: Scope): string => JSON.stringify([scope.name, scope.version ?? ""]));

export function metricKey(metric: Metric): string {
  const { name, unit } = metric.descriptor;
  const monotonic = "isMonotonic" in metric && metric.isMonotonic;
  const kind = `${metric.dataPointType}${metric.aggregationTemporality}${+monotonic}${+holdsSamples(metric)}`;
  return `${kind}${unit.length}:${unit}${name}`;
}
