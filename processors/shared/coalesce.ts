/** Merging the points that have become identical: the same resource, scope, metric, attributes and time. */
import {
  type Batch,
  DataPointType,
  holdsSamples,
  type Metric,
  type ResourceMetrics,
  ValueType,
} from "../../model/metrics.ts";
import { compareTimes } from "../../model/time.ts";
import { addValues } from "./add.ts";
import { canonical, canonicalIfKnown, fingerprint } from "./cache.ts";
import { mapMetrics, type Point, pointsOf, withAttributes, withPoints } from "./edit.ts";
import { metricKey, resourceKey, scopeKey } from "./identity.ts";

/** Makes one number of those that the identical points of a gauge or a sum hold. Distributions are always added. */
export type Aggregate = (values: readonly number[], metric: Metric) => number;

/** What the receiver would have made of one series. Sets may overlap, so the largest is all that is certain. */
const asOneSeries: Aggregate = (values, metric) => {
  if (metric.dataPointType === DataPointType.SUM) return values.reduce((a, b) => a + b);
  if (metric.descriptor.statsd?.type === "set") return values.reduce((a, b) => Math.max(a, b));
  return values[values.length - 1];
};

function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Item[][] {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** One entry for each resource, and within it one for each scope. */
export function joinResources(entries: readonly ResourceMetrics[]): ResourceMetrics[] {
  return groupBy(entries, ({ resource }) => resourceKey(resource)).map((same) => ({
    resource: same[0].resource,
    scopeMetrics: groupBy(
      same.flatMap(({ scopeMetrics }) => scopeMetrics),
      ({ scope }) => scopeKey(scope),
    ).map((scopes) =>
      scopes.length === 1 ? scopes[0] : { scope: scopes[0].scope, metrics: scopes.flatMap(({ metrics }) => metrics) },
    ),
  }));
}

export function coalesceBatch(batch: Batch): Batch {
  const joined = { ...batch, resourceMetrics: joinResources(batch.resourceMetrics) };
  return mapMetrics(joined, (metrics) => coalesceMetrics(metrics));
}

/** One metric for each name and type, and in it one point for each series and time. Samples all stay. */
export function coalesceMetrics(metrics: readonly Metric[], aggregate: Aggregate = asOneSeries): Metric[] {
  return groupBy(metrics, metricKey).map((same) => {
    const model = same.find(({ descriptor }) => descriptor.valueType === ValueType.DOUBLE) ?? same[0];
    const metric = same.length === 1 ? model : withPoints(model, same.flatMap(pointsOf));
    if (holdsSamples(metric)) return metric;
    const points: Point[] = [];
    for (const alike of groupBy(pointsOf(metric), ({ attributes }) => fingerprint(attributes))) {
      if (alike.length === 1 && aggregate === asOneSeries) points.push(withAttributes(alike[0], canonicalIfKnown));
      else for (const identical of groupIdentical(alike)) points.push(mergePoints(identical, metric, aggregate));
    }
    return withPoints(metric, points);
  });
}

function groupIdentical(alike: readonly Point[]): Point[][] {
  const intern = alike.length === 1 ? canonicalIfKnown : canonical;
  const interned = alike.map((point) => withAttributes(point, intern));
  return groupBy(interned, ({ attributes }) => attributes).flatMap(groupByTime);
}

function groupByTime(series: Point[]): Point[][] {
  if (series.every(({ endTime }) => compareTimes(endTime, series[0].endTime) === 0)) return [series];
  return groupBy(series, ({ endTime }) => endTime.join());
}

function mergePoints(points: readonly Point[], metric: Metric, aggregate: Aggregate): Point {
  const [first] = points;
  const values = points.map((point) => point.value);
  const value = typeof first.value === "number" ? aggregate(values as number[], metric) : values.reduce(addValues);
  const startTime = points.map((point) => point.startTime).reduce((a, b) => (compareTimes(b, a) < 0 ? b : a));
  return { ...first, startTime, value };
}
