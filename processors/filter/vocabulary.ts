/** The paths, constants, functions and comparisons of OTTL that conditions can use. */
import { compileRegex } from "../../config/regex.ts";
import { regexPattern } from "../../config/values.ts";
import { attributeText, getAttribute } from "../../model/attributes.ts";
import { type AttributeValue, DataPointType, Temporality, ValueType } from "../../model/metrics.ts";
import type { Condition, Expression, Subject } from "./expression.ts";

/** From the outside in. A condition can read its own context and those around it. */
export const CONTEXTS = ["resource", "scope", "metric", "datapoint"] as const;
export type OttlContext = (typeof CONTEXTS)[number];

/** Says what is wrong with a condition and what to do. */
export class ConditionError extends Error {}

export const CONSTANTS = new Map<string, unknown>([
  ["true", true],
  ["false", false],
  ["nil", undefined],
  ["METRIC_DATA_TYPE_NONE", 0],
  ["METRIC_DATA_TYPE_GAUGE", 1],
  ["METRIC_DATA_TYPE_SUM", 2],
  ["METRIC_DATA_TYPE_HISTOGRAM", 3],
  ["METRIC_DATA_TYPE_EXPONENTIAL_HISTOGRAM", 4],
  ["METRIC_DATA_TYPE_SUMMARY", 5],
  ["AGGREGATION_TEMPORALITY_UNSPECIFIED", 0],
  ["AGGREGATION_TEMPORALITY_DELTA", 1],
  ["AGGREGATION_TEMPORALITY_CUMULATIVE", 2],
]);

const TYPE_NUMBERS = {
  [DataPointType.GAUGE]: 1,
  [DataPointType.SUM]: 2,
  [DataPointType.HISTOGRAM]: 3,
  [DataPointType.EXPONENTIAL_HISTOGRAM]: 4,
  [DataPointType.SUMMARY]: 5,
};

function temporality({ metric }: Subject): number | undefined {
  if (metric.dataPointType === DataPointType.GAUGE || metric.dataPointType === DataPointType.SUMMARY) return undefined;
  return metric.aggregationTemporality === Temporality.DELTA ? 1 : 2;
}

/** As in the Collector, a number of the other type reads as 0, and a distribution as nil. */
function numberOf(type: ValueType): Expression {
  return {
    reads: "other",
    evaluate({ metric, point }) {
      if (typeof point.value !== "number") return undefined;
      return metric.descriptor.valueType === type ? point.value : 0;
    },
  };
}

function totalOf(field: "count" | "sum"): Expression {
  return {
    reads: "other",
    evaluate: ({ point }) => (typeof point.value === "number" ? undefined : point.value[field]),
  };
}

export const FIELDS = new Map<string, Expression>([
  ["scope.name", { reads: "scope", evaluate: ({ scope }) => scope.name }],
  ["scope.version", { reads: "scope", evaluate: ({ scope }) => scope.version ?? "" }],
  ["metric.name", { reads: "descriptor", evaluate: ({ metric }) => metric.descriptor.name }],
  ["metric.description", { reads: "descriptor", evaluate: ({ metric }) => metric.descriptor.description }],
  ["metric.unit", { reads: "descriptor", evaluate: ({ metric }) => metric.descriptor.unit }],
  ["metric.type", { reads: "other", evaluate: ({ metric }) => TYPE_NUMBERS[metric.dataPointType] }],
  ["metric.aggregation_temporality", { reads: "other", evaluate: temporality }],
  [
    "metric.is_monotonic",
    { reads: "other", evaluate: ({ metric }) => ("isMonotonic" in metric ? metric.isMonotonic : undefined) },
  ],
  ["datapoint.value_int", numberOf(ValueType.INT)],
  ["datapoint.value_double", numberOf(ValueType.DOUBLE)],
  ["datapoint.count", totalOf("count")],
  ["datapoint.sum", totalOf("sum")],
]);

function pointAttribute(key: string): Expression {
  return { reads: "attributes", evaluate: ({ point }) => getAttribute(point.attributes, key) };
}

export const MAPS = new Map<string, (key: string) => Expression>([
  [
    "resource.attributes",
    (key) => ({ reads: "resource", evaluate: ({ resource }) => getAttribute(resource.attributes, key) }),
  ],
  ["datapoint.attributes", pointAttribute],
]);

/** The arguments of a call, read in order. */
export interface Arguments {
  value(): Expression;
  text(): string;
}

function test(target: Expression, holds: (value: unknown) => boolean): Condition {
  return { reads: target.reads, evaluate: (subject) => holds(target.evaluate(subject)) };
}

function isMatch(target: Expression, pattern: string): Condition {
  const { error } = regexPattern.safeParse(pattern);
  if (error) throw new ConditionError(`the pattern of IsMatch ${error.issues[0].message}`);
  const regex = compileRegex(pattern);
  return test(target, (value) => value !== undefined && regex.test(attributeText(value as AttributeValue)));
}

function hasAttribute(key: string, wanted?: string): Condition {
  return test(pointAttribute(key), (value) => (wanted === undefined ? value !== undefined : value === wanted));
}

/**
 * The Collector's receiver makes a metric of each point, so there the two `HasAttr` functions drop single points.
 * They do here too, although a metric holds all of its series.
 */
export const FUNCTIONS = new Map<string, (next: Arguments) => Condition>([
  ["IsMatch", (next) => isMatch(next.value(), next.text())],
  ["HasAttrKeyOnDatapoint", (next) => hasAttribute(next.text())],
  ["HasAttrOnDatapoint", (next) => hasAttribute(next.text(), next.text())],
]);

/** Negative, zero or positive; NaN for values of different types, which are unequal and have no order. */
function order(a: unknown, b: unknown): number {
  if (a === b) return 0;
  if (typeof a !== typeof b || typeof a === "object") return Number.NaN;
  return (a as string) < (b as string) ? -1 : 1;
}

export const COMPARISONS = new Map<string, (a: unknown, b: unknown) => boolean>([
  ["==", (a, b) => a === b],
  ["!=", (a, b) => a !== b],
  ["<", (a, b) => order(a, b) < 0],
  ["<=", (a, b) => order(a, b) <= 0],
  [">", (a, b) => order(a, b) > 0],
  [">=", (a, b) => order(a, b) >= 0],
]);
