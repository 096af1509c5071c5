/** The editors that work on a whole metric. */
import {
  type Attributes,
  DataPointType,
  type Metric,
  type Summary,
  Temporality,
  ValueType,
} from "../../model/metrics.ts";
import { choiceOf } from "../ottl/converters.ts";
import { constantOf, type Expression } from "../ottl/expression.ts";
import { GAUGE, type Kind, kindOf, type Subject } from "../ottl/subject.ts";
import { asBoolean, asString, asStrings, isNumeric, OttlError } from "../ottl/values.ts";
import { memoize } from "../shared/cache.ts";
import { aggregates, deletes, NEEDS_ALL } from "../shared/deletion.ts";
import {
  type AttributeEdit,
  editAttributes,
  keepOnly,
  mapAttributes,
  pointsOf,
  renameValues,
  withPoints,
} from "../shared/edit.ts";
import { AGGREGATIONS } from "../shared/merged-metric.ts";
import { scaleMetric } from "../shared/scale.ts";
import type { Edit, Editor } from "./edit.ts";

function sumKind(aggregationTemporality: Temporality, monotonic: boolean): Kind {
  return kindOf({ dataPointType: DataPointType.SUM, aggregationTemporality, isMonotonic: monotonic });
}

/** A summary's count and sum cover one interval, so they become deltas like a histogram's. */
function extract(total: "count" | "sum"): Editor {
  const points = (metric: Metric): Metric =>
    withPoints(
      metric,
      pointsOf(metric).map((point) => ({ ...point, value: (point.value as Summary)[total] })),
    );
  return {
    parameters: ["monotonic", "suffix?"],
    build(monotonic, suffix) {
      const isMonotonic = asBoolean(constantOf(monotonic, "first argument"));
      const ending = suffix ? asString(constantOf(suffix, "suffix")) : `_${total}`;
      const run: Edit["run"] = ({ descriptor, kind }) => {
        if (kind.dataPointType === DataPointType.SUM || kind.dataPointType === DataPointType.GAUGE) {
          throw new OttlError(`only a histogram or a summary has a ${total} to extract`);
        }
        const own = total === "count" ? { unit: "1", valueType: ValueType.INT } : { valueType: ValueType.DOUBLE };
        const derived = {
          descriptor: { ...descriptor, ...own, name: descriptor.name + ending },
          kind: sumKind(kind.aggregationTemporality, isMonotonic),
        };
        return { points, derived };
      };
      return { run, derives: true };
    },
  };
}

const copyMetric: Editor = {
  parameters: ["name?", "description?", "unit?"],
  build: (name, description, unit) => ({
    derives: true,
    run(subject) {
      const { descriptor, kind } = subject;
      const copy = {
        ...descriptor,
        name: textOr(name, subject, descriptor.name),
        description: textOr(description, subject, descriptor.description),
        unit: textOr(unit, subject, descriptor.unit),
      };
      return { points: (metric) => metric, derived: { descriptor: copy, kind } };
    },
  }),
};

function textOr(argument: Expression | undefined, subject: Subject, otherwise: string): string {
  return argument ? asString(argument.evaluate(subject)) : otherwise;
}

function convert(from: DataPointType, to: Kind): Edit {
  const run = (subject: Subject): undefined => {
    if (subject.kind.dataPointType === from) subject.kind = to;
  };
  return { run, mergeOrder: NEEDS_ALL };
}

function convertGaugeToSum(temporality: Expression, monotonic: Expression): Edit {
  const isDelta = choiceOf(temporality, "temporality", ["delta", "cumulative"]) === "delta";
  const isMonotonic = asBoolean(constantOf(monotonic, "second argument"));
  return convert(DataPointType.GAUGE, sumKind(isDelta ? Temporality.DELTA : Temporality.CUMULATIVE, isMonotonic));
}

function scale(multiplier: Expression, unit?: Expression): Edit {
  const factor = constantOf(multiplier, "factor");
  if (!isNumeric(factor) || Number(factor) === 0) throw new OttlError("the factor must be a number other than 0");
  const effect = { points: (metric: Metric) => scaleMetric(metric, Number(factor)) };
  const run: Edit["run"] = (subject) => {
    if (subject.kind.dataPointType === DataPointType.EXPONENTIAL_HISTOGRAM) {
      throw new OttlError("scale_metric leaves exponential histograms alone; metrics_transform can scale them");
    }
    if (unit) subject.descriptor = { ...subject.descriptor, unit: asString(unit.evaluate(subject)) };
    return effect;
  };
  return { run, mergeOrder: NEEDS_ALL };
}

function aggregating(type: Expression, relabel: AttributeEdit): Edit {
  const aggregation = choiceOf(type, "aggregation", AGGREGATIONS);
  const change = memoize((attributes: Attributes) => editAttributes(attributes, relabel));
  const effect = { points: (metric: Metric) => mapAttributes(metric, change) };
  return { run: () => effect, aggregation, mergeOrder: aggregates(aggregation) };
}

function aggregateOnAttributes(type: Expression, attributes?: Expression): Edit {
  if (!attributes) return aggregating(type, () => {});
  const keys = asStrings(constantOf(attributes, "list of attributes"));
  return { ...aggregating(type, keepOnly(keys)), deletion: deletes({ keys, allBut: true }) };
}

function aggregateOnAttributeValue(...[type, attribute, values, newValue]: Expression[]): Edit {
  const merged = asString(constantOf(newValue, "new value"));
  const renames = new Map(asStrings(constantOf(values, "list of values")).map((value) => [value, merged]));
  return aggregating(type, renameValues(asString(constantOf(attribute, "attribute")), renames));
}

export const METRIC_EDITORS: Readonly<Record<string, Editor>> = {
  aggregate_on_attributes: { parameters: ["aggregation_function", "attributes?"], build: aggregateOnAttributes },
  aggregate_on_attribute_value: {
    parameters: ["aggregation_function", "attribute", "values", "new_value"],
    build: aggregateOnAttributeValue,
  },
  convert_gauge_to_sum: { parameters: ["string_agg_temp", "monotonic"], build: convertGaugeToSum },
  convert_sum_to_gauge: { parameters: [], build: () => convert(DataPointType.SUM, GAUGE) },
  copy_metric: copyMetric,
  extract_count_metric: extract("count"),
  extract_sum_metric: extract("sum"),
  scale_metric: { parameters: ["multiplier", "unit?"], build: scale },
};
