import { VERSION } from "../../config/package.ts";
import { getAttribute } from "../../model/attributes.ts";
import type { Context } from "../../model/component.ts";
import { type Attributes, DataPointType, type MetricDescriptor, ValueType } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import {
  type AttributeEdit,
  concat,
  editAttributes,
  keepOnly,
  keepPoints,
  mapAttributes,
  renameValues,
} from "../shared/edit.ts";
import { scaleMetric } from "../shared/scale.ts";
import { aggregate, eachMetric, inOrder, type Step } from "../shared/steps.ts";
import type { OperationConfig } from "./config.ts";
import type { Selector } from "./selector.ts";

/** `byLabels` is applied again by the operations that check the labels anew, which an earlier one may have changed. */
export function compileOperation(config: OperationConfig, byLabels: Selector, context: Context): Step {
  const { label, new_label: newLabel } = config;
  const newValue = withVersion(config.new_value);
  switch (config.action) {
    case "add_label":
      return relabel((attributes) => attributes.set(newLabel, attributes.get(newLabel) ?? newValue));
    case "update_label":
      return onSelected(byLabels, relabel(updateLabel(config)));
    case "delete_label_value":
      return deletePoints(label, config.label_value, context);
    case "toggle_scalar_data_type":
      return onSelected(byLabels, toggleValueType());
    case "experimental_scale_value":
      return onSelected(
        byLabels,
        eachMetric((metric) => scaleMetric(metric, config.experimental_scale ?? 1)),
      );
    case "aggregate_labels":
      return inOrder([relabel(keepOnly(config.label_set)), aggregate(config.aggregation_type ?? "sum", context)]);
    case "aggregate_label_values": {
      const renames = new Map(config.aggregated_values.map((value) => [value, newValue]));
      return inOrder([relabel(renameValues(label, renames)), aggregate(config.aggregation_type ?? "sum", context)]);
    }
  }
}

function withVersion(text: string): string {
  return text.replaceAll("{{version}}", VERSION);
}

function onSelected(select: Selector, step: Step): Step {
  return (batch) => {
    const { matching, rest } = select(batch);
    return concat(rest, step(matching));
  };
}

function relabel(edit: AttributeEdit): Step {
  const change = memoize((attributes: Attributes) => editAttributes(attributes, edit));
  return eachMetric((metric) => mapAttributes(metric, change));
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

function deletePoints(label: string, value: string, { metrics }: Context): Step {
  return eachMetric((metric) => {
    const left = keepPoints(metric, ({ attributes }) => getAttribute(attributes, label) !== value);
    const deleted = metric.dataPoints.length - left.dataPoints.length;
    if (deleted > 0) metrics.dropped(deleted, "filtered", [metric.descriptor]);
    return left;
  });
}

function toggleValueType(): Step {
  const toggled = memoize(
    (descriptor: MetricDescriptor): MetricDescriptor => ({
      ...descriptor,
      valueType: descriptor.valueType === ValueType.INT ? ValueType.DOUBLE : ValueType.INT,
    }),
  );
  return eachMetric((metric) =>
    metric.dataPointType === DataPointType.SUM || metric.dataPointType === DataPointType.GAUGE
      ? scaleMetric({ ...metric, descriptor: toggled(metric.descriptor) }, 1)
      : metric,
  );
}
