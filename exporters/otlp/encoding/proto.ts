/** OTLP's protobuf encoding. Nothing is cached per series: writing its tags again is quick, and takes no memory. */
import {
  type Attributes,
  type AttributeValue,
  DataPointType,
  type ExponentialBuckets,
  type ExponentialHistogram,
  type Histogram,
  type HrTime,
  type Metric,
  type Summary,
  ValueType,
} from "../../../model/metrics.ts";
import { ProtobufWriter } from "../../shared/protobuf-writer.ts";
import * as F from "./fields.ts";
import { fitsInt64, type RequestWriter } from "./requests.ts";

/** A request is written and packed without a pause, so one buffer serves every exporter. */
const out = new ProtobufWriter();
/** Where the open resource, scope, metric and metric data start. */
const open = { resource: 0, scope: 0, metric: 0, data: 0 };

function writeText(field: number, text: string | undefined): void {
  if (text) out.string(field, text);
}

function writeValue(field: number, value: AttributeValue): void {
  const start = out.begin(field);
  if (typeof value === "string") out.string(F.ANY_VALUE.string, value);
  else if (typeof value === "boolean") out.bool(F.ANY_VALUE.bool, value);
  else if (typeof value === "object") writeArray(value);
  else if (Number.isSafeInteger(value)) out.varint(F.ANY_VALUE.int, value);
  else out.double(F.ANY_VALUE.double, value);
  out.end(start);
}

function writeArray(values: readonly AttributeValue[]): void {
  const start = out.begin(F.ANY_VALUE.array);
  for (const value of values) writeValue(F.ARRAY_VALUE.values, value);
  out.end(start);
}

function writeAttributes(field: number, attributes: Attributes): void {
  for (const key in attributes) {
    const start = out.begin(field);
    out.string(F.KEY_VALUE.key, key);
    writeValue(F.KEY_VALUE.value, attributes[key]);
    out.end(start);
  }
}

/** The attributes of the last point of one type, and their bytes once a second point in a row has had them. */
class LastAttributes {
  #attributes: Attributes | undefined = undefined;
  #bytes: Uint8Array | undefined = undefined;
  readonly #copy = new ProtobufWriter();

  /** Series that differ only by name, as with a client's constant tags, share one object. */
  write(field: number, attributes: Attributes): void {
    const isRepeated = attributes === this.#attributes;
    if (isRepeated && this.#bytes !== undefined) {
      out.raw(this.#bytes);
      return;
    }
    const start = out.length;
    writeAttributes(field, attributes);
    this.#attributes = attributes;
    this.#bytes = isRepeated ? this.#copyFrom(start) : undefined;
  }

  forget(): void {
    this.#attributes = undefined;
  }

  #copyFrom(start: number): Uint8Array {
    this.#copy.reset();
    this.#copy.raw(out.view().subarray(start));
    return this.#copy.view();
  }
}

/** By `DataPointType`. */
const lastAttributes = Object.keys(F.POINT_ATTRIBUTES).map(() => new LastAttributes());

/** The low half is exact in 32-bit arithmetic, and the double's error is far too small to change the high half. */
function writeTime(field: number, time: HrTime): void {
  const nanoseconds = time[0] * 1e9 + time[1];
  if (nanoseconds <= 0) return;
  const low = (Math.imul(time[0], 1e9) + time[1]) >>> 0;
  out.fixed64Halves(field, low, Math.round((nanoseconds - low) / 2 ** 32));
}

function writeNumber(value: number, type: ValueType): void {
  if (type === ValueType.INT && fitsInt64(value)) out.fixed64(F.NUMBER_POINT.asInt, value);
  else out.double(F.NUMBER_POINT.asDouble, value);
}

function writeHistogram({ count, sum, min, max, buckets }: Histogram): void {
  out.fixed64(F.POINT.count, count);
  out.double(F.POINT.sum, sum);
  const counts = out.begin(F.HISTOGRAM_POINT.bucketCounts);
  for (let i = 0; i < buckets.counts.length; i++) out.rawFixed64(buckets.counts[i]);
  out.end(counts);
  const bounds = out.begin(F.HISTOGRAM_POINT.bounds);
  for (const bound of buckets.boundaries) out.rawDouble(bound);
  out.end(bounds);
  if (min !== undefined) out.double(F.HISTOGRAM_POINT.min, min);
  if (max !== undefined) out.double(F.HISTOGRAM_POINT.max, max);
}

function writeBuckets(field: number, { offset, bucketCounts }: ExponentialBuckets): void {
  if (bucketCounts.length === 0) return;
  const start = out.begin(field);
  out.sint(F.BUCKETS.offset, offset);
  out.packedVarints(F.BUCKETS.bucketCounts, bucketCounts);
  out.end(start);
}

function writeExponentialHistogram(value: ExponentialHistogram): void {
  out.fixed64(F.POINT.count, value.count);
  out.double(F.POINT.sum, value.sum);
  out.sint(F.EXPONENTIAL_POINT.scale, value.scale);
  if (value.zeroCount > 0) out.fixed64(F.EXPONENTIAL_POINT.zeroCount, value.zeroCount);
  writeBuckets(F.EXPONENTIAL_POINT.positive, value.positive);
  writeBuckets(F.EXPONENTIAL_POINT.negative, value.negative);
  if (value.min !== undefined) out.double(F.EXPONENTIAL_POINT.min, value.min);
  if (value.max !== undefined) out.double(F.EXPONENTIAL_POINT.max, value.max);
}

function writeSummary({ count, sum, quantiles }: Summary): void {
  out.fixed64(F.POINT.count, count);
  out.double(F.POINT.sum, sum);
  for (const { quantile, value } of quantiles) {
    const start = out.begin(F.SUMMARY_POINT.quantiles);
    out.double(F.QUANTILE.quantile, quantile);
    out.double(F.QUANTILE.value, value);
    out.end(start);
  }
}

function writePoint(metric: Metric, index: number): void {
  const start = out.begin(F.DATA.dataPoints);
  const { attributes, startTime, endTime } = metric.dataPoints[index];
  lastAttributes[metric.dataPointType].write(F.POINT_ATTRIBUTES[metric.dataPointType], attributes);
  writeTime(F.POINT.startTime, startTime);
  writeTime(F.POINT.time, endTime);
  switch (metric.dataPointType) {
    case DataPointType.HISTOGRAM:
      writeHistogram(metric.dataPoints[index].value);
      break;
    case DataPointType.EXPONENTIAL_HISTOGRAM:
      writeExponentialHistogram(metric.dataPoints[index].value);
      break;
    case DataPointType.SUMMARY:
      writeSummary(metric.dataPoints[index].value);
      break;
    default:
      writeNumber(metric.dataPoints[index].value, metric.descriptor.valueType);
  }
  out.end(start);
}

export const protoWriter: RequestWriter = {
  get length() {
    return out.length;
  },
  openRequest() {
    out.reset();
    for (const last of lastAttributes) last.forget();
  },
  openResource({ resource }) {
    open.resource = out.begin(F.REQUEST.resourceMetrics);
    const start = out.begin(F.RESOURCE_METRICS.resource);
    writeAttributes(F.RESOURCE.attributes, resource.attributes);
    out.end(start);
    writeText(F.RESOURCE_METRICS.schemaUrl, resource.schemaUrl);
  },
  openScope({ scope }) {
    open.scope = out.begin(F.RESOURCE_METRICS.scopeMetrics);
    const start = out.begin(F.SCOPE_METRICS.scope);
    writeText(F.SCOPE.name, scope.name);
    writeText(F.SCOPE.version, scope.version);
    out.end(start);
    writeText(F.SCOPE_METRICS.schemaUrl, scope.schemaUrl);
  },
  openMetric(metric) {
    open.metric = out.begin(F.SCOPE_METRICS.metrics);
    writeText(F.METRIC.name, metric.descriptor.name);
    writeText(F.METRIC.description, metric.descriptor.description);
    writeText(F.METRIC.unit, metric.descriptor.unit);
    open.data = out.begin(F.METRIC_DATA[metric.dataPointType]);
    if (F.hasTemporality(metric.dataPointType)) {
      out.varint(F.DATA.temporality, F.OTLP_TEMPORALITY[metric.aggregationTemporality]);
    }
    if (metric.dataPointType === DataPointType.SUM && metric.isMonotonic) out.bool(F.DATA.isMonotonic, true);
  },
  writePoint,
  closeMetric() {
    out.end(open.data);
    out.end(open.metric);
  },
  closeScope: () => out.end(open.scope),
  closeResource: () => out.end(open.resource),
  closeRequest: () => out.view(),
};
