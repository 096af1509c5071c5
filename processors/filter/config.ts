import * as z from "zod";
import { ignored, unsupported } from "../../config/values.ts";
import { parseCondition } from "../ottl/parser.ts";
import type { OttlContext } from "../ottl/paths.ts";
import { checkOttl, type ErrorMode, errorMode, ottlContext } from "../ottl/settings.ts";
import { checkPatterns, matchKeys, resourceMatches } from "../shared/match.ts";
import { addIssue, otherSignal, type Path } from "../shared/schema.ts";

const match = z
  .strictObject({
    ...matchKeys,
    resource_attributes: resourceMatches,
    expressions: unsupported("write the expressions as OTTL in metric_conditions"),
  })
  .superRefine((block, context) => checkPatterns(block, "resource_attributes", context));

function conditionsOn(context: string): z.ZodDefault<z.ZodArray<z.ZodString>> {
  return z.array(z.string()).default([]).describe(`OTTL conditions in the ${context} context. Any true one drops.`);
}

const group = z.strictObject({
  context: ottlContext,
  conditions: z.array(z.string()).describe("OTTL conditions. Any true one drops."),
  error_mode: errorMode,
});

const shape = z.strictObject({
  error_mode: errorMode,
  metric_conditions: z
    .array(z.union([z.string(), group]))
    .default([])
    .describe("OTTL conditions whose paths name their context, or groups of conditions. Any true one drops."),
  metrics: z
    .strictObject({
      include: match.optional().describe("Keeps only what matches."),
      exclude: match.optional().describe("Drops what matches."),
      resource: conditionsOn("resource"),
      metric: conditionsOn("metric"),
      datapoint: conditionsOn("datapoint"),
      regexp: ignored("match results are always cached"),
    })
    .prefault({})
    .describe("The older forms: `include` and `exclude`, or lists of conditions by context."),
  spans: otherSignal,
  traces: otherSignal,
  logs: otherSignal,
  profiles: otherSignal,
  trace_conditions: otherSignal,
  log_conditions: otherSignal,
  profile_conditions: otherSignal,
});

export type Config = z.output<typeof shape>;

export interface WrittenCondition {
  readonly text: string;
  readonly context?: OttlContext;
  readonly errorMode?: ErrorMode;
  readonly path: Path;
}

/** The conditions of every list form. */
export function writtenConditions(config: Config): WrittenCondition[] {
  const older = (["resource", "metric", "datapoint"] as const).flatMap((context) =>
    config.metrics[context].map((text, i) => ({ text, context, path: ["metrics", context, i] })),
  );
  const newer = config.metric_conditions.flatMap((item, i): WrittenCondition[] => {
    const path = ["metric_conditions", i];
    if (typeof item === "string") return [{ text: item, path }];
    return item.conditions.map((text, j) => ({
      text,
      context: item.context,
      errorMode: item.error_mode,
      path: [...path, "conditions", j],
    }));
  });
  return [...older, ...newer];
}

export const schema = shape.superRefine((config, refinement) => {
  const conditions = writtenConditions(config);
  const forms = new Set(conditions.map(({ path }) => path[0]));
  if (config.metrics.include || config.metrics.exclude) forms.add("matches");
  if (forms.size > 1) {
    const advice = "use one of metric_conditions, include/exclude and the lists in metrics, or define a second filter";
    addIssue(refinement, ["metrics"], `forms cannot be mixed; ${advice}`);
  }
  for (const { text, context, path } of conditions) {
    checkOttl(refinement, path, `condition \`${text}\``, () => parseCondition(text, context));
  }
});
