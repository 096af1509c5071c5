/** Divides a batch among the backends. */
import { getAttribute } from "../../model/attributes.ts";
import type { Attributes, Batch, Metric, Resource, Scope } from "../../model/metrics.ts";
import type { LoadBalancingConfig } from "./config.ts";
import { combine, hashAttribute, hashAttributes, hashText } from "./hash.ts";
import type { Ring } from "./ring.ts";

export type Routing = Pick<LoadBalancingConfig, "routing_key" | "routing_attributes">;
type Point = Metric["dataPoints"][number];
/** One hash for all of a metric's points, or the way to get each point's. */
type Key = number | ((attributes: Attributes) => number);

export const SERVICE_NAME = "service.name";

/** The resource's value wins over the point's, as in the Collector. */
function hashChosen(names: readonly string[], resource: Resource, attributes: Attributes): number {
  let hash = 0;
  for (const name of names) {
    const value = getAttribute(resource.attributes, name) ?? getAttribute(attributes, name);
    if (value !== undefined) hash = (hash + hashAttribute(name, value)) | 0;
  }
  return hash;
}

/** A stream leaves out the scope's version, so that agents agree in the middle of an upgrade. */
function keyOf(routing: Routing, resource: Resource, scope: Scope, { descriptor }: Metric): Key {
  switch (routing.routing_key) {
    case "service":
      return hashAttribute(SERVICE_NAME, getAttribute(resource.attributes, SERVICE_NAME) ?? "");
    case "resource":
      return hashAttributes(resource.attributes);
    case "metric":
      return hashText(descriptor.name);
    case "attributes":
      return (attributes) => hashChosen(routing.routing_attributes ?? [], resource, attributes);
    case "streamID": {
      const metric = combine(
        combine(hashAttributes(resource.attributes), hashText(scope.name)),
        hashText(descriptor.name),
      );
      return (attributes) => combine(metric, hashAttributes(attributes));
    }
  }
}

/** Gathers what `split` makes of each item, by endpoint. */
function gather<Item, Part>(
  items: readonly Item[],
  split: (item: Item) => Iterable<[string, Part]>,
): Map<string, Part[]> {
  const gathered = new Map<string, Part[]>();
  for (const item of items) {
    for (const [endpoint, part] of split(item)) {
      const parts = gathered.get(endpoint);
      if (parts) parts.push(part);
      else gathered.set(endpoint, [part]);
    }
  }
  return gathered;
}

function wrap<Part, Whole>(gathered: Map<string, Part[]>, make: (parts: Part[]) => Whole): [string, Whole][] {
  return Array.from(gathered, ([endpoint, parts]) => [endpoint, make(parts)]);
}

function routeMetric(metric: Metric, key: Key, ring: Ring): [string, Metric][] {
  if (typeof key === "number") return metric.dataPoints.length > 0 ? [[ring.endpointFor(key), metric]] : [];
  const gathered = gather<Point, Point>(metric.dataPoints, (point) => [
    [ring.endpointFor(key(point.attributes)), point],
  ]);
  return wrap(gathered, (dataPoints) => ({ ...metric, dataPoints }) as Metric);
}

/** Each endpoint that has points, with its part of the batch. Points keep their order. */
export function routeBatch(batch: Batch, routing: Routing, ring: Ring): [endpoint: string, part: Batch][] {
  const resources = gather(batch.resourceMetrics, ({ resource, scopeMetrics }) => {
    const scopes = gather(scopeMetrics, ({ scope, metrics }) => {
      const routed = gather(metrics, (metric) => routeMetric(metric, keyOf(routing, resource, scope, metric), ring));
      return wrap(routed, (parts) => ({ scope, metrics: parts }));
    });
    return wrap(scopes, (parts) => ({ resource, scopeMetrics: parts }));
  });
  return wrap(resources, (resourceMetrics) => ({ resourceMetrics }));
}
