import * as z from "zod";
import { stringList } from "../../config/values.ts";
import { AGGREGATIONS } from "../shared/merged-metric.ts";
import { addIssue, checkRegex } from "../shared/schema.ts";

const aggregationType = z
  .enum(AGGREGATIONS)
  .optional()
  .describe("How the numbers of identical points become one; `sum` unless set. Distributions are always added.");

/** The keys without which an action or an operation means nothing. */
const REQUIRED = {
  insert: ["new_name"],
  update: [],
  combine: ["new_name", "aggregation_type"],
  group: ["group_resource_labels"],
  add_label: ["new_label", "new_value"],
  update_label: ["label"],
  delete_label_value: ["label"],
  toggle_scalar_data_type: [],
  experimental_scale_value: ["experimental_scale"],
  aggregate_labels: [],
  aggregate_label_values: ["label"],
};

function checkRequired(
  step: { action: keyof typeof REQUIRED } & Record<string, unknown>,
  context: z.RefinementCtx,
): void {
  for (const key of REQUIRED[step.action]) if (!step[key]) addIssue(context, [], `${step.action} needs ${key}`);
}

const operation = z
  .strictObject({
    action: z
      .enum([
        "add_label",
        "update_label",
        "delete_label_value",
        "toggle_scalar_data_type",
        "experimental_scale_value",
        "aggregate_labels",
        "aggregate_label_values",
      ])
      .describe("The operation."),
    label: z.string().default("").describe("The attribute to act on."),
    new_label: z.string().default("").describe("The attribute to add, or the new key of `label`."),
    new_value: z.string().default("").describe("The value to set. `{{version}}` becomes the agent's version."),
    label_value: z.string().default("").describe("`delete_label_value` drops the points whose `label` has this value."),
    label_set: stringList.default([]).describe("The attributes that `aggregate_labels` keeps."),
    aggregated_values: stringList.default([]).describe("The values of `label` that become `new_value`."),
    aggregation_type: aggregationType,
    value_actions: z
      .array(
        z.strictObject({
          value: z.string().default("").describe("The value to replace."),
          new_value: z.string().default("").describe("What replaces it."),
        }),
      )
      .default([])
      .describe("The values that `update_label` renames."),
    experimental_scale: z.number().optional().describe("The factor by which values are multiplied; not 0."),
  })
  .superRefine(checkRequired);

const transform = z
  .strictObject({
    include: z.string().min(1, "must not be empty").describe("The metric's name, or a regular expression for it."),
    match_type: z.enum(["strict", "regexp"]).default("strict").describe("How names and label values are matched."),
    experimental_match_labels: z
      .record(z.string(), z.string())
      .default({})
      .describe("Acts only on the points that have these attribute values. A missing attribute counts as empty."),
    action: z
      .enum(["update", "insert", "combine", "group"])
      .describe(
        "Changes the metric, changes a copy, makes one metric of all matches, or moves them to a new resource.",
      ),
    new_name: z.string().default("").describe("The new name. `$${1}` and `$${name}` are groups of `include`."),
    aggregation_type: aggregationType,
    submatch_case: z.enum(["lower", "upper"]).optional().describe("The case of the values that `combine` captures."),
    group_resource_labels: z
      .record(z.string(), z.string())
      .optional()
      .describe("The attributes that `group` sets on the new resource."),
    operations: z.array(operation).default([]).describe("What to do to the matching points, in order."),
  })
  .superRefine((config, context) => {
    checkRequired(config, context);
    if (config.match_type !== "regexp") return;
    checkRegex(context, ["include"], config.include);
    for (const [label, pattern] of Object.entries(config.experimental_match_labels)) {
      checkRegex(context, ["experimental_match_labels", label], pattern);
    }
  });

export const schema = z.strictObject({
  transforms: z.array(transform).default([]).describe("The transforms, in order. Each sees the result of the last."),
});

export type Config = z.output<typeof schema>;
export type TransformConfig = z.output<typeof transform>;
export type OperationConfig = z.output<typeof operation>;
