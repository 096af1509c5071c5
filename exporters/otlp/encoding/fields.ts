/** The field numbers and enum values of opentelemetry-proto's metrics, version 1. */
import { DataPointType, Temporality } from "../../../model/metrics.ts";

export const REQUEST = { resourceMetrics: 1 } as const;
export const RESOURCE_METRICS = { resource: 1, scopeMetrics: 2, schemaUrl: 3 } as const;
export const RESOURCE = { attributes: 1 } as const;
export const SCOPE_METRICS = { scope: 1, metrics: 2, schemaUrl: 3 } as const;
export const SCOPE = { name: 1, version: 2 } as const;
export const KEY_VALUE = { key: 1, value: 2 } as const;
export const ANY_VALUE = { string: 1, bool: 2, int: 3, double: 4, array: 5 } as const;
export const ARRAY_VALUE = { values: 1 } as const;
export const METRIC = { name: 1, description: 2, unit: 3 } as const;

/** The field of Metric that holds each type's data. */
export const METRIC_DATA = {
  [DataPointType.GAUGE]: 5,
  [DataPointType.SUM]: 7,
  [DataPointType.HISTOGRAM]: 9,
  [DataPointType.EXPONENTIAL_HISTOGRAM]: 10,
  [DataPointType.SUMMARY]: 11,
} as const;
export const DATA = { dataPoints: 1, temporality: 2, isMonotonic: 3 } as const;
export const OTLP_TEMPORALITY = { [Temporality.DELTA]: 1, [Temporality.CUMULATIVE]: 2 } as const;

/** What the four kinds of point share. Numbers have no count or sum. */
export const POINT = { startTime: 2, time: 3, count: 4, sum: 5 } as const;
export const NUMBER_POINT = { asDouble: 4, asInt: 6, attributes: 7 } as const;
export const HISTOGRAM_POINT = { bucketCounts: 6, bounds: 7, attributes: 9, min: 11, max: 12 } as const;
export const EXPONENTIAL_POINT = {
  attributes: 1,
  scale: 6,
  zeroCount: 7,
  positive: 8,
  negative: 9,
  min: 12,
  max: 13,
} as const;
export const BUCKETS = { offset: 1, bucketCounts: 2 } as const;
export const SUMMARY_POINT = { quantiles: 6, attributes: 7 } as const;
export const QUANTILE = { quantile: 1, value: 2 } as const;

/** The field of each type's point that holds its attributes. */
export const POINT_ATTRIBUTES = {
  [DataPointType.GAUGE]: NUMBER_POINT.attributes,
  [DataPointType.SUM]: NUMBER_POINT.attributes,
  [DataPointType.HISTOGRAM]: HISTOGRAM_POINT.attributes,
  [DataPointType.EXPONENTIAL_HISTOGRAM]: EXPONENTIAL_POINT.attributes,
  [DataPointType.SUMMARY]: SUMMARY_POINT.attributes,
} as const;

/** Gauges and summaries have no temporality on the wire. */
export function hasTemporality(type: DataPointType): boolean {
  return type !== DataPointType.GAUGE && type !== DataPointType.SUMMARY;
}
