/** Makes up a flush of some of a metric's series, so that the pipelines can be tried without waiting for a real one. */
import { attributesKey } from "../../../model/attributes.ts";
import type { Attributes, Batch, DataPoint, Resource, Scope } from "../../../model/metrics.ts";
import type { LastValue } from "../../../model/probe.ts";
import { toHrTime } from "../../../model/time.ts";
import { type Aggregation, Kind } from "../../worker/aggregate/profile.ts";
import { toMetric } from "../emit/batch-builder.ts";
import type { KnownMetric } from "../emit/directory.ts";

export interface Series {
  readonly attributes: Attributes;
  readonly resource: Resource;
}

const ONE_SAMPLE = { count: 1, sum: 1, min: 1, max: 1 };

/** What a single sample of 1 would give. */
function valueOfOne(aggregation: Aggregation): unknown {
  switch (aggregation.kind) {
    case Kind.SUMMARY:
      return { ...ONE_SAMPLE, quantiles: aggregation.quantiles.map((quantile) => ({ quantile, value: 1 })) };
    case Kind.EXPLICIT: {
      const counts = [...aggregation.bounds.map(() => 0), 0];
      counts[aggregation.bounds.filter((bound) => bound < 1).length] = 1;
      return { ...ONE_SAMPLE, buckets: { boundaries: aggregation.bounds, counts } };
    }
    case Kind.EXPONENTIAL: {
      const [positive, negative] = [[1], []].map((bucketCounts) => ({ offset: -1, bucketCounts }));
      return { ...ONE_SAMPLE, scale: 0, zeroCount: 0, positive, negative };
    }
    default:
      return 1;
  }
}

/** A series has its last value where `lastValue` knows it, and otherwise 1. */
export function dryRunBatch(
  metric: KnownMetric,
  series: readonly Series[],
  scope: Scope,
  lastValue?: LastValue,
): Batch {
  const nowMs = Date.now();
  const [startTime, endTime] = [nowMs - (metric.descriptor.statsd?.intervalMs ?? 0), nowMs].map(toHrTime);
  const pointOf = ({ descriptor, profile }: KnownMetric, { attributes, resource }: Series): DataPoint<unknown> => {
    const one = valueOfOne(profile.aggregation);
    const value = typeof one === "number" ? (lastValue?.(descriptor, attributes, resource) ?? one) : one;
    return { startTime, endTime, attributes, value };
  };
  const byResource = new Map<string, Series[]>();
  for (const one of series) {
    const key = attributesKey(one.resource.attributes);
    byResource.set(key, [...(byResource.get(key) ?? []), one]);
  }
  const resourceMetrics = Array.from(byResource.values(), (own) => {
    const pointsOf = (part: KnownMetric): DataPoint<unknown>[] => own.map((one) => pointOf(part, one));
    const metrics = (metric.parts ?? [metric]).map((part) => toMetric(part, pointsOf(part)));
    return { resource: own[0].resource, scopeMetrics: [{ scope, metrics }] };
  });
  return { resourceMetrics };
}
