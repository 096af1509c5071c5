/** Making changed copies of read-only batches. Whatever is left unchanged is shared. */
import {
  type Attributes,
  type AttributeValue,
  type Batch,
  type DataPoint,
  type Metric,
  type Resource,
  type ResourceMetrics,
  type Scope,
  ValueType,
} from "../../model/metrics.ts";

export type Point = DataPoint<Metric["dataPoints"][number]["value"]>;
export type AttributeEdit = (attributes: Map<string, AttributeValue>) => void;

/** The same object when the edit changes nothing. A `Map` keeps `__proto__` an ordinary key. */
export function editAttributes(attributes: Attributes, edit: AttributeEdit): Attributes {
  const before = Object.entries(attributes);
  const after = new Map(before);
  edit(after);
  const same = after.size === before.length && before.every(([key, value]) => after.get(key) === value);
  return same ? attributes : Object.fromEntries(after);
}

export function renameValues(key: string, renames: ReadonlyMap<unknown, string>): AttributeEdit {
  return (attributes) => {
    const renamed = renames.get(attributes.get(key));
    if (renamed !== undefined) attributes.set(key, renamed);
  };
}

export function keepOnly(keys: readonly string[]): AttributeEdit {
  return (attributes) => {
    for (const key of attributes.keys()) if (!keys.includes(key)) attributes.delete(key);
  };
}

export function pointsOf(metric: Metric): readonly Point[] {
  return metric.dataPoints;
}

/** The points must be of the metric's own type. */
export function withPoints(metric: Metric, dataPoints: readonly Point[]): Metric {
  return { ...metric, dataPoints } as Metric;
}

/** The number as the metric can hold it. Integers are cut toward zero, as in the Collector. */
export function fit(value: number, metric: Metric): number {
  return metric.descriptor.valueType === ValueType.INT ? Math.trunc(value) || 0 : value;
}

export function keepPoints(metric: Metric, keep: (point: Point) => boolean): Metric {
  const kept = pointsOf(metric).filter(keep);
  return kept.length === metric.dataPoints.length ? metric : withPoints(metric, kept);
}

export function withAttributes(point: Point, change: (attributes: Attributes) => Attributes): Point {
  const attributes = change(point.attributes);
  return attributes === point.attributes ? point : { ...point, attributes };
}

export function mapAttributes(metric: Metric, change: (attributes: Attributes) => Attributes): Metric {
  const points = pointsOf(metric).map((point) => withAttributes(point, change));
  return withPoints(metric, points);
}

export function hasPoints(metric: Metric): boolean {
  return metric.dataPoints.length > 0;
}

/** Replaces each scope's metrics. Metrics, scopes and resources that end up empty are left out. */
export function mapMetrics(
  batch: Batch,
  change: (metrics: readonly Metric[], resource: Resource, scope: Scope) => readonly Metric[],
): Batch {
  const resourceMetrics = batch.resourceMetrics.map(({ resource, scopeMetrics }) => ({
    resource,
    scopeMetrics: scopeMetrics
      .map(({ scope, metrics }) => ({ scope, metrics: change(metrics, resource, scope).filter(hasPoints) }))
      .filter(({ metrics }) => metrics.length > 0),
  }));
  return { ...batch, resourceMetrics: resourceMetrics.filter(({ scopeMetrics }) => scopeMetrics.length > 0) };
}

export function mapResources(batch: Batch, change: (resource: Resource) => Resource): Batch {
  const resourceMetrics = batch.resourceMetrics.map(
    ({ resource, scopeMetrics }): ResourceMetrics => ({ resource: change(resource), scopeMetrics }),
  );
  return { ...batch, resourceMetrics };
}

/** The first batch, with the entries of the others after its own. */
export function concat(first: Batch, ...others: readonly Batch[]): Batch {
  return { ...first, resourceMetrics: [first, ...others].flatMap((batch) => batch.resourceMetrics) };
}
