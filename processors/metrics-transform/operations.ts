import { VERSION } from "../../config/package.ts";
import { getAttribute } from "../../model/attributes.ts";
import { type Attributes, DataPointType, type Metric, type MetricDescriptor, ValueType } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { coalesceMetrics } from "../shared/coalesce.ts";
import {
  type AttributeEdit,
  editAttributes,
  hasPoints,
  keepPoints,
  mapAttributes,
  pointsOf,
  withPoints,
} from "../shared/edit.ts";
import type { OperationConfig } from "./config.ts";
import { scaleValue } from "./scale.ts";
import type { Selector } from "./selector.ts";

export type Step = (metrics: readonly Metric[]) => readonly Metric[];

/** Told of the points that leave a batch. */
export interface RemovalCounters {
  deleted(points: number): void;
  merged(points: number): void;
}

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b);

const AGGREGATES = {
  sum,
  mean: (values) => sum(values) / values.length,
  min: (values) => values.reduce((a, b) => Math.min(a, b)),
  max: (values) => values.reduce((a, b) => Math.max(a, b)),
  count: (values) => values.length,
  median(values) {
    const sorted = values.toSorted((a, b) => a - b);
    return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  },
} satisfies Record<string, (values: readonly number[]) => number>;

export function inOrder(steps: readonly Step[]): Step {
  return (metrics) => steps.reduce((result, step) => step(result), metrics);
}

/** `byLabels` is applied again by the operations that check the labels anew, which an earlier one may have changed. */
export function compileOperation(config: OperationConfig, byLabels: Selector, counters: RemovalCounters): Step {
  const { label, new_label: newLabel } = config;
  const newValue = withVersion(config.new_value);
  switch (config.action) {
    case "add_label":
      return relabel((attributes) => attributes.set(newLabel, attributes.get(newLabel) ?? newValue));
    case "update_label":
      return onSelected(byLabels, relabel(updateLabel(config)));
    case "delete_label_value":
      return counted(deletePoints(label, config.label_value), counters.deleted);
    case "toggle_scalar_data_type":
      return onSelected(byLabels, toggleValueType());
    case "experimental_scale_value":
      return onSelected(byLabels, (metrics) => metrics.map((metric) => scale(metric, config.experimental_scale ?? 1)));
    case "aggregate_labels":
      return inOrder([relabel(keepLabels(config.label_set)), aggregate(config.aggregation_type, counters)]);
    case "aggregate_label_values": {
      const renames = new Map(config.aggregated_values.map((value) => [value, newValue]));
      return inOrder([relabel(renameValues(label, renames)), aggregate(config.aggregation_type, counters)]);
    }
  }
}

export function aggregate(type: OperationConfig["aggregation_type"], counters: RemovalCounters): Step {
  const reduce = AGGREGATES[type ?? "sum"];
  return counted(
    (metrics) => coalesceMetrics(metrics, (values, metric) => fit(reduce(values), metric)),
    counters.merged,
  );
}

function withVersion(text: string): string {
  return text.replaceAll("{{version}}", VERSION);
}

/** Integers are cut toward zero, as in the Collector. */
function fit(value: number, metric: Metric): number {
  return metric.descriptor.valueType === ValueType.INT ? Math.trunc(value) || 0 : value;
}

function counted(step: Step, count: (points: number) => void): Step {
  const size = (metrics: readonly Metric[]): number => metrics.reduce((n, metric) => n + metric.dataPoints.length, 0);
  return (metrics) => {
    const result = step(metrics);
    const gone = size(metrics) - size(result);
    if (gone > 0) count(gone);
    return result;
  };
}

function onSelected(select: Selector, step: Step): Step {
  return (metrics) => {
    const { matching, rest } = select(metrics);
    return [...rest, ...step(matching)];
  };
}

function relabel(edit: AttributeEdit): Step {
  const change = memoize((attributes: Attributes) => editAttributes(attributes, edit));
  return (metrics) => metrics.map((metric) => mapAttributes(metric, change));
}

function renameValues(label: string, renames: ReadonlyMap<unknown, string>): AttributeEdit {
  return (attributes) => {
    const renamed = renames.get(attributes.get(label));
    if (renamed !== undefined) attributes.set(label, renamed);
  };
}

function updateLabel({ label, new_label, value_actions }: OperationConfig): AttributeEdit {
  const renames = new Map<unknown, string>(value_actions.map((item) => [item.value, withVersion(item.new_value)]));
  return (attributes) => {
    const value = attributes.get(label);
    if (value === undefined) return;
    attributes.delete(label);
    attributes.set(new_label || label, renames.get(value) ?? value);
  };
}

function keepLabels(labels: readonly string[]): AttributeEdit {
  return (attributes) => {
    for (const key of attributes.keys()) if (!labels.includes(key)) attributes.delete(key);
  };
}

function deletePoints(label: string, value: string): Step {
  return (metrics) =>
    metrics
      .map((metric) => keepPoints(metric, ({ attributes }) => getAttribute(attributes, label) !== value))
      .filter(hasPoints);
}

function toggleValueType(): Step {
  const toggled = memoize(
    (descriptor: MetricDescriptor): MetricDescriptor => ({
      ...descriptor,
      valueType: descriptor.valueType === ValueType.INT ? ValueType.DOUBLE : ValueType.INT,
    }),
  );
  return (metrics) =>
    metrics.map((metric) =>
      metric.dataPointType === DataPointType.SUM || metric.dataPointType === DataPointType.GAUGE
        ? scale({ ...metric, descriptor: toggled(metric.descriptor) }, 1)
        : metric,
    );
}

function scale(metric: Metric, factor: number): Metric {
  const points = pointsOf(metric).map((point) => {
    const value = scaleValue(point.value, factor);
    return { ...point, value: typeof value === "number" ? fit(value, metric) : value };
  });
  return withPoints(metric, points);
}
