/** Reads the embedded metric format as CloudWatch does: what breaks a rule silently gives no metrics. */
import { isDeepStrictEqual } from "node:util";

const UNIT =
  /^((Micro|Milli)seconds|Seconds|Percent|None|(Count|Bytes|Bits|(Kilo|Mega|Giga|Tera)(bytes|bits))(\/Second)?)$/;

const isText = (text, max) =>
  typeof text === "string" && text.length <= max && /^[ -~]+$/.test(text) && text.trim() !== "";
const isNumber = (value) => typeof value === "number" && Math.abs(value) <= 2 ** 360;
const isList = (values) =>
  Array.isArray(values) && values.length >= 1 && values.length <= 100 && values.every(isNumber);
const total = (values) => values.reduce((a, b) => a + b, 0);

function check(condition, rule) {
  if (!condition) throw new Error(rule);
}

function checkValue(value) {
  if (isNumber(value) || isList(value)) return;
  const { Values, Counts, Max, Min, Count, Sum } = value ?? {};
  check([Max, Min, Count, Sum].every(isNumber) && Count > 0 && Min <= Max, "invalid value");
  if (Values === undefined) return;
  check(isList(Values) && isList(Counts) && Values.length === Counts.length, "invalid Values or Counts");
  check(
    Values.every((each) => each >= Min && each <= Max),
    "Values beyond Min or Max",
  );
  check(total(Counts) === Count, "Count is not the sum of Counts");
}

function checkDocument(document, message) {
  check(Buffer.byteLength(message) <= 1_048_576 - 26, "event too large");
  // JSON.parse hides a repeated key, which leaves the text with more members than the object.
  const members = (text) => text.replace(/"(?:[^"\\]|\\.)*"/g, "").split(":").length;
  check(members(message) === members(JSON.stringify(document)), "repeated key");
  const { Timestamp, CloudWatchMetrics } = document._aws;
  check(Number.isInteger(Timestamp) && Array.isArray(CloudWatchMetrics), "invalid metadata");
  check(CloudWatchMetrics.flatMap(({ Metrics }) => Metrics).length <= 100, "over 100 metrics");
  for (const { Namespace, Dimensions, Metrics } of CloudWatchMetrics) {
    check(isText(Namespace, 255) && !Namespace.startsWith("AWS/"), "invalid namespace");
    check(Dimensions.length >= 1, "no dimension set");
    for (const { Name, Unit = "None", StorageResolution = 60 } of Metrics) {
      check(isText(Name, 255) && Object.hasOwn(document, Name), "invalid metric name");
      check(UNIT.test(Unit) && [1, 60].includes(StorageResolution), "invalid unit or resolution");
      checkValue(document[Name]);
    }
  }
}

function isValidSet(keys, document) {
  const isValid = (key) => isText(key, 250) && key[0] !== ":" && isText(document[key], 1024);
  return keys.length <= 30 && new Set(keys).size === keys.length && keys.every(isValid);
}

/** An invalid dimension set is skipped; any other fault costs the whole event. A plain log line is no fault. */
export function extractMetrics(message) {
  const [metrics, errors] = [[], []];
  let document: unknown;
  try {
    document = JSON.parse(message);
    if (document._aws === undefined) return { document, metrics, errors };
    checkDocument(document, message);
  } catch (error) {
    return { document, metrics, errors: [`${error.message}: ${message.slice(0, 500)}`] };
  }
  const { Timestamp: timestamp, CloudWatchMetrics } = document._aws;
  for (const { Namespace: namespace, Dimensions, Metrics } of CloudWatchMetrics) {
    for (const keys of Dimensions) {
      if (!isValidSet(keys, document)) {
        errors.push(`invalid dimension set ${JSON.stringify(keys)}`);
        continue;
      }
      const dimensions = Object.fromEntries(keys.map((key) => [key, document[key]]));
      for (const { Name: name, Unit: unit, StorageResolution: resolution = 60 } of Metrics) {
        metrics.push({ namespace, name, dimensions, unit, resolution, timestamp, value: document[name] });
      }
    }
  }
  return { document, metrics, errors };
}

function asDistribution(value) {
  if (value.Count !== undefined) return value;
  const Values = [value].flat();
  const [Min, Max] = [Math.min(...Values), Math.max(...Values)];
  return { Values, Counts: Values.map(() => 1), Min, Max, Count: Values.length, Sum: total(Values) };
}

/** Over all of `metrics`, or over those with this name and exactly these dimensions. */
export function statisticsOf(metrics, name = undefined, dimensions = undefined) {
  const parts = metrics
    .filter((metric) => name === undefined || metric.name === name)
    .filter((metric) => dimensions === undefined || isDeepStrictEqual(metric.dimensions, dimensions))
    .map(({ value }) => asDistribution(value));
  const count = total(parts.map(({ Count }) => Count));
  return {
    count,
    sum: total(parts.map(({ Sum }) => Sum)),
    min: parts.reduce((min, { Min }) => Math.min(min, Min), Number.POSITIVE_INFINITY),
    max: parts.reduce((max, { Max }) => Math.max(max, Max), Number.NEGATIVE_INFINITY),
    /** Undefined as soon as one value is a bare statistic set. */
    percentile(percent) {
      if (parts.some(({ Values }) => Values === undefined)) return undefined;
      const pairs = parts.flatMap(({ Values, Counts }) => Values.map((value, i) => [value, Counts[i]]));
      let seen = 0;
      for (const [value, weight] of pairs.sort(([a], [b]) => a - b)) {
        seen += weight;
        if (seen >= (percent / 100) * count) return value;
      }
      return undefined;
    },
  };
}
