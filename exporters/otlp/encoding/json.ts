/** OTLP's JSON encoding: lowerCamelCase keys, enums as numbers, 64-bit integers and non-finite doubles as strings. */
import {
  type Attributes,
  type AttributeValue,
  type Batch,
  type Counts,
  DataPointType,
  type ExponentialBuckets,
  type ExponentialHistogram,
  type Histogram,
  type HrTime,
  type Metric,
  type Summary,
  ValueType,
} from "../../../model/metrics.ts";
import { hasTemporality, OTLP_TEMPORALITY } from "./fields.ts";
import { encodeRequests, fitsInt64, type RequestWriter } from "./requests.ts";

const DATA_KEY = {
  [DataPointType.GAUGE]: "gauge",
  [DataPointType.SUM]: "sum",
  [DataPointType.HISTOGRAM]: "histogram",
  [DataPointType.EXPONENTIAL_HISTOGRAM]: "exponentialHistogram",
  [DataPointType.SUMMARY]: "summary",
} as const;

const quote = (text: string): string => JSON.stringify(text.toWellFormed());
const double = (value: number): string => (Number.isFinite(value) ? `${value}` : `"${value}"`);
/** Beyond 2^53 a number prints only its leading digits. */
const integer = (value: number): string => `"${Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : BigInt(value)}"`;
/** A member with the comma that follows it, or nothing for an empty text. */
const textMember = (key: string, text: string | undefined): string => (text ? `"${key}":${quote(text)},` : "");

function integers(counts: Counts): string {
  let text = "";
  for (let i = 0; i < counts.length; i++) text += i === 0 ? integer(counts[i]) : `,${integer(counts[i])}`;
  return `[${text}]`;
}

function anyValue(value: AttributeValue): string {
  if (typeof value === "string") return `{"stringValue":${quote(value)}}`;
  if (typeof value === "boolean") return `{"boolValue":${value}}`;
  if (typeof value === "object") return `{"arrayValue":{"values":[${value.map(anyValue)}]}}`;
  return Number.isSafeInteger(value) ? `{"intValue":"${value}"}` : `{"doubleValue":${double(value)}}`;
}

function attributesMember(attributes: Attributes): string {
  let text = "";
  for (const key in attributes) text += `${text && ","}{"key":${quote(key)},"value":${anyValue(attributes[key])}}`;
  return text && `"attributes":[${text}]`;
}

function timeMember(key: string, [seconds, nanoseconds]: HrTime): string {
  if (seconds > 0) return `"${key}":"${seconds}${`${nanoseconds}`.padStart(9, "0")}",`;
  return seconds === 0 && nanoseconds > 0 ? `"${key}":"${nanoseconds}",` : "";
}

function totals({ count, sum, min, max }: Histogram | ExponentialHistogram): string {
  const lowest = min === undefined ? "" : `,"min":${double(min)}`;
  const highest = max === undefined ? "" : `,"max":${double(max)}`;
  return `"count":${integer(count)},"sum":${double(sum)}${lowest}${highest}`;
}

function histogram(value: Histogram): string {
  const { counts, boundaries } = value.buckets;
  return `${totals(value)},"bucketCounts":${integers(counts)},"explicitBounds":[${boundaries.map(double)}]`;
}

function buckets({ offset, bucketCounts }: ExponentialBuckets): string {
  return bucketCounts.length === 0 ? "{}" : `{"offset":${offset},"bucketCounts":${integers(bucketCounts)}}`;
}

function exponentialHistogram(value: ExponentialHistogram): string {
  const sides = `"positive":${buckets(value.positive)},"negative":${buckets(value.negative)}`;
  return `${totals(value)},"scale":${value.scale},"zeroCount":${integer(value.zeroCount)},${sides}`;
}

function summary({ count, sum, quantiles }: Summary): string {
  const values = quantiles.map(({ quantile, value }) => `{"quantile":${double(quantile)},"value":${double(value)}}`);
  return `"count":${integer(count)},"sum":${double(sum)},"quantileValues":[${values}]`;
}

function valueMembers(metric: Metric, index: number): string {
  switch (metric.dataPointType) {
    case DataPointType.HISTOGRAM:
      return histogram(metric.dataPoints[index].value);
    case DataPointType.EXPONENTIAL_HISTOGRAM:
      return exponentialHistogram(metric.dataPoints[index].value);
    case DataPointType.SUMMARY:
      return summary(metric.dataPoints[index].value);
    default: {
      const { value } = metric.dataPoints[index];
      const whole = metric.descriptor.valueType === ValueType.INT && fitsInt64(value);
      return whole ? `"asInt":${integer(value)}` : `"asDouble":${double(value)}`;
    }
  }
}

/** The request so far, and whether the innermost open list is still empty. */
let out = "";
let listIsEmpty = true;

/** Adds a list element that ends by opening a list of its own. */
function openElement(text: string): void {
  out += listIsEmpty ? text : `,${text}`;
  listIsEmpty = true;
}

function closeElement(text: string): void {
  out += text;
  listIsEmpty = false;
}

export const jsonWriter: RequestWriter = {
  get length() {
    return out.length;
  },
  openRequest() {
    out = '{"resourceMetrics":[';
    listIsEmpty = true;
  },
  openResource({ resource: { attributes, schemaUrl } }) {
    openElement(`{"resource":{${attributesMember(attributes)}},${textMember("schemaUrl", schemaUrl)}"scopeMetrics":[`);
  },
  openScope({ scope: { name, version, schemaUrl } }) {
    const scope = `{${textMember("version", version)}"name":${quote(name)}}`;
    openElement(`{"scope":${scope},${textMember("schemaUrl", schemaUrl)}"metrics":[`);
  },
  openMetric(metric) {
    const { name, description, unit } = metric.descriptor;
    const head = textMember("name", name) + textMember("description", description) + textMember("unit", unit);
    const temporality = hasTemporality(metric.dataPointType)
      ? `"aggregationTemporality":${OTLP_TEMPORALITY[metric.aggregationTemporality]},`
      : "";
    const monotonic = metric.dataPointType === DataPointType.SUM && metric.isMonotonic ? '"isMonotonic":true,' : "";
    openElement(`{${head}"${DATA_KEY[metric.dataPointType]}":{${temporality}${monotonic}"dataPoints":[`);
  },
  writePoint(metric, index) {
    const { attributes, startTime, endTime } = metric.dataPoints[index];
    const tags = attributesMember(attributes);
    const times = timeMember("startTimeUnixNano", startTime) + timeMember("timeUnixNano", endTime);
    closeElement(`${listIsEmpty ? "" : ","}{${tags}${tags && ","}${times}${valueMembers(metric, index)}}`);
  },
  closeMetric: () => closeElement("]}}"),
  closeScope: () => closeElement("]}"),
  closeResource: () => closeElement("]}"),
  closeRequest() {
    const bytes = Buffer.from(`${out}]}`);
    out = "";
    return bytes;
  },
};

/** For `explain`: each request as one line of JSON. */
export function previewJson(batch: Batch): string[] {
  const requests = encodeRequests(batch, { writer: jsonWriter, pack: (bytes) => bytes, dropped: () => {} });
  return Array.from(requests, ({ body }) => Buffer.from(body).toString());
}
