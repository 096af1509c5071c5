import { captures, expandTemplate, groupNames } from "../../config/captures.ts";
import { compileRegex } from "../../config/regex.ts";
import type { Attributes, Metric, MetricDescriptor, Resource } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { editAttributes, mapAttributes } from "../shared/edit.ts";
import type { TransformConfig } from "./config.ts";
import { aggregate, compileOperation, inOrder, type RemovalCounters, type Step } from "./operations.ts";
import { compileSelectors } from "./selector.ts";

/** Takes metrics out of their resource and out of the reach of later transforms. */
export type Move = (metrics: readonly Metric[], to: Resource) => void;
export type Transform = (metrics: readonly Metric[], resource: Resource, move: Move) => readonly Metric[];

export function compileTransform(config: TransformConfig, counters: RemovalCounters): Transform {
  const { byNameAndLabels, byLabels } = compileSelectors(config);
  if (config.action === "group") {
    const regroup = withLabels(config.group_resource_labels ?? {});
    return (metrics, resource, move) => {
      const { matching, rest } = byNameAndLabels(metrics);
      if (matching.length > 0) move(matching, regroup(resource));
      return rest;
    };
  }
  const naming =
    config.action === "combine"
      ? [labelFromName(config), rename(() => config.new_name), aggregate(config.aggregation_type, counters)]
      : renaming(config);
  const change = inOrder([...naming, ...config.operations.map((item) => compileOperation(item, byLabels, counters))]);
  return (metrics) => {
    const { matching, rest } = byNameAndLabels(metrics);
    if (matching.length === 0) return metrics;
    return [...(config.action === "insert" ? metrics : rest), ...change(matching)];
  };
}

/** Whether two series can come out as one. A new name may be one that a client sends as well. */
export function canCollide(config: TransformConfig): boolean {
  if (config.action === "group") return false;
  const relabels = config.operations.some(({ action }) =>
    ["add_label", "update_label", "aggregate_labels", "aggregate_label_values"].includes(action),
  );
  return relabels || config.new_name !== "";
}

function withLabels(labels: Attributes): (resource: Resource) => Resource {
  return memoize((resource) => ({ ...resource, attributes: { ...resource.attributes, ...labels } }));
}

function rename(nameFor: (name: string) => string): Step {
  const renamed = memoize((descriptor: MetricDescriptor) => ({ ...descriptor, name: nameFor(descriptor.name) }));
  return (metrics) => metrics.map((metric) => ({ ...metric, descriptor: renamed(metric.descriptor) }));
}

function renaming({ include, match_type, new_name }: TransformConfig): Step[] {
  if (new_name === "") return [];
  if (match_type === "strict") return [rename(() => new_name)];
  const regex = compileRegex(include);
  return [rename((name) => expandTemplate(new_name, regex, name) || new_name)];
}

/** Each group of `include` that captured something becomes an attribute: `$1` and so on for those without a name. */
function labelFromName({ include, match_type, submatch_case }: TransformConfig): Step {
  if (match_type === "strict") return (metrics) => metrics;
  const regex = compileRegex(include);
  const keys = groupNames(regex).map((name, i) => name ?? `$${i + 1}`);
  const recase = (text: string): string =>
    submatch_case === "lower" ? text.toLowerCase() : submatch_case === "upper" ? text.toUpperCase() : text;
  const labellerFor = memoize(({ name }: MetricDescriptor) => {
    const values = captures(regex, name)?.slice(1) ?? [];
    return memoize((attributes: Attributes) =>
      editAttributes(attributes, (edited) => {
        for (const [i, value] of values.entries()) if (value !== "") edited.set(keys[i], recase(value));
      }),
    );
  });
  return (metrics) => metrics.map((metric) => mapAttributes(metric, labellerFor(metric.descriptor)));
}
