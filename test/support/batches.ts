/** Builders for the batches that the receiver emits. */
import { DataPointType, Temporality, ValueType } from "../../model/metrics.ts";

export const SCOPE = {
  name: "github.com/open-telemetry/opentelemetry-collector-contrib/receiver/statsdreceiver",
  version: "1.2.3",
};

/** A point of the ten seconds that end at `endSeconds`. */
export function point(value, attributes = {}, endSeconds = Math.floor(Date.now() / 1000)) {
  return { startTime: [endSeconds - 10, 0], endTime: [endSeconds, 0], attributes, value };
}

function builder(dataPointType, type, fields = {}, valueType = ValueType.DOUBLE) {
  return (name, dataPoints, descriptor = {}) => ({
    descriptor: { name, description: "", unit: "", valueType, statsd: { type }, ...descriptor },
    dataPointType,
    aggregationTemporality: dataPointType === DataPointType.GAUGE ? Temporality.CUMULATIVE : Temporality.DELTA,
    ...fields,
    dataPoints,
  });
}

export const counter = builder(DataPointType.SUM, "counter", { isMonotonic: false }, ValueType.INT);
export const gauge = builder(DataPointType.GAUGE, "gauge");
export const samples = builder(DataPointType.GAUGE, "timing");
export const histogram = builder(DataPointType.HISTOGRAM, "timing");
export const exponentialHistogram = builder(DataPointType.EXPONENTIAL_HISTOGRAM, "timing");
export const summary = builder(DataPointType.SUMMARY, "timing");

export function batchOf(metrics, resourceAttributes = {}) {
  return {
    resourceMetrics: [{ resource: { attributes: resourceAttributes }, scopeMetrics: [{ scope: SCOPE, metrics }] }],
  };
}

/** Every point of the batches, with its metric's name, the metric and the resource's attributes. */
export function pointsOf(batches) {
  return [batches]
    .flat()
    .flatMap((batch) => batch.resourceMetrics)
    .flatMap(({ resource, scopeMetrics }) =>
      scopeMetrics
        .flatMap(({ metrics }) => metrics)
        .flatMap((metric) =>
          metric.dataPoints.map((p) => ({ ...p, name: metric.descriptor.name, metric, resource: resource.attributes })),
        ),
    );
}

/** An exponential histogram of positive values at a given scale, by the formula in the OTLP specification. */
export function exponentialValue(values, scale) {
  const indexes = values.map((value) => Math.ceil(Math.log2(value) * 2 ** scale) - 1);
  const offset = Math.min(...indexes);
  const bucketCounts = new Array(Math.max(...indexes) - offset + 1).fill(0);
  for (const index of indexes) bucketCounts[index - offset]++;
  return {
    count: values.length,
    sum: values.reduce((a, b) => a + b, 0),
    min: Math.min(...values),
    max: Math.max(...values),
    scale,
    zeroCount: 0,
    positive: { offset, bucketCounts },
    negative: { offset: 0, bucketCounts: [] },
  };
}
