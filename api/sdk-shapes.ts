/** Puts the pipeline's metrics into the shapes that the OpenTelemetry SDK has. */
import {
  type Attributes,
  type DataPoint,
  DataPointType,
  type ExponentialBuckets,
  type ExponentialHistogram,
  type Histogram,
  type Metric,
  type SummaryMetric,
  Temporality,
  ValueType,
} from "../model/metrics.ts";

export type SdkMetric = Exclude<Metric, SummaryMetric>;
export type SdkValue = number | Histogram | ExponentialHistogram;

/** The SDK has no Summary, so one becomes the sums `name.count` and `name.sum`, and a gauge by `quantile`. */
export function withoutSummary(metric: Metric): SdkMetric[] {
  if (metric.dataPointType !== DataPointType.SUMMARY) return [metric];
  const { descriptor, dataPoints, aggregationTemporality } = metric;
  const total = (field: "count" | "sum"): SdkMetric => ({
    descriptor: {
      ...descriptor,
      name: `${descriptor.name}.${field}`,
      ...(field === "count" && { unit: "", valueType: ValueType.INT }),
    },
    dataPointType: DataPointType.SUM,
    aggregationTemporality,
    isMonotonic: field === "count",
    dataPoints: dataPoints.map((point) => ({ ...point, value: point.value[field] })),
  });
  const quantiles = dataPoints.flatMap((point) =>
    point.value.quantiles.map(({ quantile, value }) => ({
      ...point,
      attributes: { ...point.attributes, quantile: String(quantile) },
      value,
    })),
  );
  const gauge = { dataPointType: DataPointType.GAUGE, aggregationTemporality: Temporality.CUMULATIVE };
  // A quantile is a last value, and no sample.
  const statsd = descriptor.statsd && ({ ...descriptor.statsd, type: "gauge" } as const);
  return [total("count"), total("sum"), { descriptor: { ...descriptor, statsd }, ...gauge, dataPoints: quantiles }];
}

function plainBuckets({ offset, bucketCounts }: ExponentialBuckets): ExponentialBuckets {
  return { offset, bucketCounts: Array.from(bucketCounts) };
}

/** The SDK's exporters expect arrays, and a view would keep its whole flush in memory. */
function plainValue(value: SdkValue): SdkValue {
  if (typeof value === "number") return value;
  if ("buckets" in value) return { ...value, buckets: { ...value.buckets, counts: Array.from(value.buckets.counts) } };
  return { ...value, positive: plainBuckets(value.positive), negative: plainBuckets(value.negative) };
}

/** A reader replaces a producer's resource with the app's, so the resource's attributes move to the point. */
export function sdkPoint(point: DataPoint<SdkValue>, resource: Attributes): DataPoint<SdkValue> {
  const { startTime, endTime } = point;
  const attributes = Object.keys(resource).length === 0 ? point.attributes : { ...resource, ...point.attributes };
  return { startTime, endTime, attributes, value: plainValue(point.value) };
}

/** The SDK's encoders write an integer metric's values in 64 bits, whatever their size. */
export function withFittingType(metric: SdkMetric): SdkMetric {
  const isTooLarge = ({ value }: DataPoint<SdkValue>): boolean =>
    typeof value === "number" && Math.abs(value) >= 2 ** 63;
  if (metric.descriptor.valueType !== ValueType.INT || !metric.dataPoints.some(isTooLarge)) return metric;
  return { ...metric, descriptor: { ...metric.descriptor, valueType: ValueType.DOUBLE } };
}
