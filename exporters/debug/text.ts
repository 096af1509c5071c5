/** Batches as lines of text for people. The lines hold users' text as it is: escape them before they are shown. */
import { attributeText, sortedEntries } from "../../model/attributes.ts";
import {
  type Attributes,
  type Batch,
  DataPointType,
  type ExponentialHistogram,
  type Histogram,
  type HrTime,
  type Metric,
  Temporality,
  ValueType,
} from "../../model/metrics.ts";
import { toEpochMs } from "../../model/time.ts";

type Field = readonly [name: string, value: string | number | boolean | undefined];

const TYPE_NAME = {
  [DataPointType.GAUGE]: "Gauge",
  [DataPointType.SUM]: "Sum",
  [DataPointType.HISTOGRAM]: "Histogram",
  [DataPointType.EXPONENTIAL_HISTOGRAM]: "ExponentialHistogram",
  [DataPointType.SUMMARY]: "Summary",
} as const;

function braces(attributes: Attributes): string {
  return `{${sortedEntries(attributes).map(([key, value]) => `${key}=${attributeText(value)}`)}}`;
}

function timeText(time: HrTime): string | undefined {
  const date = new Date(toEpochMs(time));
  return date.getTime() > 0 ? date.toISOString() : undefined;
}

function explicitBuckets({ buckets }: Histogram): Field[] {
  return Array.from(buckets.counts, (count, i) => [`le${buckets.boundaries[i] ?? "+Inf"}`, count]);
}

/** The buckets that hold something, by their bounds, from the lowest values to the highest. */
function exponentialBuckets({ scale, zeroCount, positive, negative }: ExponentialHistogram): Field[] {
  const bound = (index: number): number => Number((2 ** (index * 2 ** -scale)).toPrecision(8));
  const below = Array.from(negative.bucketCounts, (count, i): Field => {
    return [`[${-bound(negative.offset + i + 1)}, ${-bound(negative.offset + i)})`, count];
  });
  const above = Array.from(positive.bucketCounts, (count, i): Field => {
    return [`(${bound(positive.offset + i)}, ${bound(positive.offset + i + 1)}]`, count];
  });
  const all: Field[] = [...below.reverse(), ["[0, 0]", zeroCount], ...above];
  return all.filter(([, count]) => count !== 0);
}

function valueFields(value: Metric["dataPoints"][number]["value"], detailed: boolean): Field[] {
  if (typeof value === "number") return [["value", value]];
  const totals = (["count", "sum", "min", "max"] as const).map((name): Field => [name, value[name]]);
  if ("buckets" in value) return [...totals, ...explicitBuckets(value)];
  if ("quantiles" in value) return [...totals, ...value.quantiles.map((q): Field => [`q${q.quantile}`, q.value])];
  return detailed ? [...totals, ["scale", value.scale], ...exponentialBuckets(value)] : totals;
}

function present(fields: readonly Field[]): Field[] {
  return fields.filter(([, value]) => value !== undefined && value !== "");
}

function* normalLines(metric: Metric): Generator<string> {
  for (const { attributes, value } of metric.dataPoints) {
    const fields = present(valueFields(value, false)).map((field) => field.join("="));
    yield `${metric.descriptor.name}${braces(attributes)} ${typeof value === "number" ? value : fields.join(" ")}`;
  }
}

function* detailedLines(metric: Metric): Generator<string> {
  const { name, description, unit, valueType, statsd } = metric.descriptor;
  const isGauge = metric.dataPointType === DataPointType.GAUGE;
  const temporality = metric.aggregationTemporality === Temporality.DELTA ? "delta" : "cumulative";
  const about: Field[] = [
    ["type", TYPE_NAME[metric.dataPointType]],
    ["statsd type", statsd?.type],
    ["description", description],
    ["unit", unit],
    ["value type", valueType === ValueType.INT ? "int" : "double"],
    ["temporality", isGauge ? undefined : temporality],
    ["monotonic", metric.dataPointType === DataPointType.SUM ? metric.isMonotonic : undefined],
  ];
  yield `Metric ${name}`;
  for (const field of present(about)) yield `  ${field.join(": ")}`;
  for (const { attributes, startTime, endTime, weight, value } of metric.dataPoints) {
    const fields: Field[] = [
      ["start", timeText(startTime)],
      ["time", timeText(endTime)],
      ["weight", weight],
      ...valueFields(value, true),
    ];
    yield `  Point ${braces(attributes)}`;
    for (const field of present(fields)) yield `    ${field.join(": ")}`;
  }
}

export function* batchLines(batch: Batch, detailed: boolean): Generator<string> {
  for (const { resource, scopeMetrics } of batch.resourceMetrics) {
    yield ["Resource", braces(resource.attributes), resource.schemaUrl].filter(Boolean).join(" ");
    for (const { scope, metrics } of scopeMetrics) {
      yield ["Scope", scope.name, scope.version, scope.schemaUrl].filter(Boolean).join(" ");
      for (const metric of metrics) yield* detailed ? detailedLines(metric) : normalLines(metric);
    }
  }
}
