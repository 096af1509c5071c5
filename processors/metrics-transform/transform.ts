import { captures, expandTemplate, groupNames } from "../../config/captures.ts";
import { compileRegex } from "../../config/regex.ts";
import type { Context } from "../../model/component.ts";
import type { Attributes, Batch, MetricDescriptor, Resource } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { concat, editAttributes, mapAttributes, mapResources } from "../shared/edit.ts";
import { aggregate, eachMetric, inOrder, type Step } from "../shared/steps.ts";
import type { TransformConfig } from "./config.ts";
import { compileOperation } from "./operations.ts";
import { compileSelectors } from "./selector.ts";

/** What is added to `moved` is out of the reach of later transforms. */
export type Transform = (batch: Batch, moved: Batch[]) => Batch;

export function compileTransform(config: TransformConfig, context: Context): Transform {
  const { byNameAndLabels, byLabels } = compileSelectors(config);
  if (config.action === "group") {
    const regroup = withLabels(config.group_resource_labels ?? {});
    return (batch, moved) => {
      const { matching, rest } = byNameAndLabels(batch);
      moved.push(mapResources(matching, regroup));
      return rest;
    };
  }
  const naming =
    config.action === "combine"
      ? [labelFromName(config), rename(() => config.new_name), aggregate(config.aggregation_type ?? "sum", context)]
      : renaming(config);
  const change = inOrder([...naming, ...config.operations.map((item) => compileOperation(item, byLabels, context))]);
  return (batch) => {
    const { matching, rest } = byNameAndLabels(batch);
    return concat(config.action === "insert" ? batch : rest, change(matching));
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
  return eachMetric((metric) => ({ ...metric, descriptor: renamed(metric.descriptor) }));
}

function renaming({ include, match_type, new_name }: TransformConfig): Step[] {
  if (new_name === "") return [];
  if (match_type === "strict") return [rename(() => new_name)];
  const regex = compileRegex(include);
  return [rename((name) => expandTemplate(new_name, regex, name) || new_name)];
}

/** Each group of `include` that captured something becomes an attribute: `$1` and so on for those without a name. */
function labelFromName({ include, match_type, submatch_case }: TransformConfig): Step {
  if (match_type === "strict") return (batch) => batch;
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
  return eachMetric((metric) => mapAttributes(metric, labellerFor(metric.descriptor)));
}
