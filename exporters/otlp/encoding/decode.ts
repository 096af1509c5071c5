/** Turns a protobuf request of our own back into a batch, so that its points can be routed again. */
import {
  type Attributes,
  type AttributeValue,
  type Batch,
  DataPointType,
  type ExponentialBuckets,
  type ExponentialHistogram,
  type Histogram,
  type HrTime,
  type Metric,
  type ResourceMetrics,
  type ScopeMetrics,
  type Summary,
  Temporality,
  ValueType,
} from "../../../model/metrics.ts";
import { ProtobufMessage as Message } from "../../shared/protobuf-reader.ts";
import * as F from "./fields.ts";

const NS_PER_SECOND = 1_000_000_000n;

function readScalar(value: Message): string | number | boolean {
  if (value.has(F.ANY_VALUE.bool)) return value.varint(F.ANY_VALUE.bool) !== 0;
  if (value.has(F.ANY_VALUE.int)) return value.varint(F.ANY_VALUE.int);
  return value.has(F.ANY_VALUE.double) ? value.double(F.ANY_VALUE.double) : value.string(F.ANY_VALUE.string);
}

function readValue(value: Message): AttributeValue {
  if (!value.has(F.ANY_VALUE.array)) return readScalar(value);
  return value.message(F.ANY_VALUE.array).messages(F.ARRAY_VALUE.values).map(readScalar);
}

function readAttributes(pairs: readonly Message[]): Attributes {
  return Object.fromEntries(
    pairs.map((pair) => [pair.string(F.KEY_VALUE.key), readValue(pair.message(F.KEY_VALUE.value))]),
  );
}

function readTime(nanoseconds: bigint): HrTime {
  const unsigned = BigInt.asUintN(64, nanoseconds);
  return [Number(unsigned / NS_PER_SECOND), Number(unsigned % NS_PER_SECOND)];
}

function readNumber(point: Message): number {
  const { asInt, asDouble } = F.NUMBER_POINT;
  return point.has(asInt) ? Number(point.fixed64(asInt)) : point.double(asDouble);
}

function readTotals(point: Message): { count: number; sum: number } {
  return { count: Number(point.fixed64(F.POINT.count)), sum: point.double(F.POINT.sum) };
}

function readExtremes(point: Message, fields: { min: number; max: number }): { min?: number; max?: number } {
  const optional = (field: number): number | undefined => (point.has(field) ? point.double(field) : undefined);
  return { min: optional(fields.min), max: optional(fields.max) };
}

function readHistogram(point: Message): Histogram {
  const boundaries = point.packedDoubles(F.HISTOGRAM_POINT.bounds);
  const counts = point.packedFixed64(F.HISTOGRAM_POINT.bucketCounts);
  return { ...readTotals(point), ...readExtremes(point, F.HISTOGRAM_POINT), buckets: { boundaries, counts } };
}

function readBuckets(buckets: Message): ExponentialBuckets {
  return { offset: buckets.sint(F.BUCKETS.offset), bucketCounts: buckets.packedVarints(F.BUCKETS.bucketCounts) };
}

function readExponentialHistogram(point: Message): ExponentialHistogram {
  return {
    ...readTotals(point),
    ...readExtremes(point, F.EXPONENTIAL_POINT),
    scale: point.sint(F.EXPONENTIAL_POINT.scale),
    zeroCount: Number(point.fixed64(F.EXPONENTIAL_POINT.zeroCount)),
    positive: readBuckets(point.message(F.EXPONENTIAL_POINT.positive)),
    negative: readBuckets(point.message(F.EXPONENTIAL_POINT.negative)),
  };
}

function readSummary(point: Message): Summary {
  const quantiles = point
    .messages(F.SUMMARY_POINT.quantiles)
    .map((each) => ({ quantile: each.double(F.QUANTILE.quantile), value: each.double(F.QUANTILE.value) }));
  return { ...readTotals(point), quantiles };
}

const READ_VALUE = {
  [DataPointType.GAUGE]: readNumber,
  [DataPointType.SUM]: readNumber,
  [DataPointType.HISTOGRAM]: readHistogram,
  [DataPointType.EXPONENTIAL_HISTOGRAM]: readExponentialHistogram,
  [DataPointType.SUMMARY]: readSummary,
};

function readMetric(metric: Message): Metric {
  const type = Object.values(DataPointType).find((each) => metric.has(F.METRIC_DATA[each]));
  if (type === undefined) throw new RangeError("a metric has no data");
  const data = metric.message(F.METRIC_DATA[type]);
  const points = data.messages(F.DATA.dataPoints);
  const isDelta = data.varint(F.DATA.temporality) === F.OTLP_TEMPORALITY[Temporality.DELTA];
  const isInt = READ_VALUE[type] === readNumber && points.some((point) => point.has(F.NUMBER_POINT.asInt));
  return {
    descriptor: {
      name: metric.string(F.METRIC.name),
      description: metric.string(F.METRIC.description),
      unit: metric.string(F.METRIC.unit),
      valueType: isInt ? ValueType.INT : ValueType.DOUBLE,
    },
    dataPointType: type,
    aggregationTemporality: isDelta ? Temporality.DELTA : Temporality.CUMULATIVE,
    isMonotonic: data.varint(F.DATA.isMonotonic) !== 0,
    dataPoints: points.map((point) => ({
      attributes: readAttributes(point.messages(F.POINT_ATTRIBUTES[type])),
      startTime: readTime(point.fixed64(F.POINT.startTime)),
      endTime: readTime(point.fixed64(F.POINT.time)),
      value: READ_VALUE[type](point),
    })),
  } as Metric;
}

function readScope(scopeMetrics: Message): ScopeMetrics {
  const scope = scopeMetrics.message(F.SCOPE_METRICS.scope);
  const schemaUrl = scopeMetrics.string(F.SCOPE_METRICS.schemaUrl);
  return {
    scope: { name: scope.string(F.SCOPE.name), version: scope.string(F.SCOPE.version), schemaUrl },
    metrics: scopeMetrics.messages(F.SCOPE_METRICS.metrics).map(readMetric),
  };
}

function readResource(resourceMetrics: Message): ResourceMetrics {
  const pairs = resourceMetrics.message(F.RESOURCE_METRICS.resource).messages(F.RESOURCE.attributes);
  return {
    resource: { attributes: readAttributes(pairs), schemaUrl: resourceMetrics.string(F.RESOURCE_METRICS.schemaUrl) },
    scopeMetrics: resourceMetrics.messages(F.RESOURCE_METRICS.scopeMetrics).map(readScope),
  };
}

export function decodeRequest(bytes: Uint8Array): Batch {
  return { resourceMetrics: new Message(bytes).messages(F.REQUEST.resourceMetrics).map(readResource) };
}
