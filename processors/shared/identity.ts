/** Texts that are equal exactly when a backend would take two things for the same. */
import { attributesKey } from "../../model/attributes.ts";
import { holdsSamples, type Metric, type Resource, type Scope } from "../../model/metrics.ts";
import { memoize } from "./cache.ts";

/** The resource attribute by which the receiver keeps senders apart. */
export const CLIENT_ADDRESS = "client.address";

export const resourceKey = memoize((resource: Resource): string => attributesKey(resource.attributes));

export const scopeKey = memoize((scope: Scope): string => JSON.stringify([scope.name, scope.version ?? ""]));

export function metricKey(metric: Metric): string {
  const { name, unit } = metric.descriptor;
  const monotonic = "isMonotonic" in metric && metric.isMonotonic;
  const kind = `${metric.dataPointType}${metric.aggregationTemporality}${+monotonic}${+holdsSamples(metric)}`;
  return `${kind}${unit.length}:${unit}${name}`;
}
