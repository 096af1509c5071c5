import * as z from "zod";
import { unsupported } from "../../config/values.ts";
import { actionList } from "../shared/action-config.ts";
import { checkPatterns, matchKeys, resourceMatches } from "../shared/match.ts";
import { addIssue } from "../shared/schema.ts";

const notForMetrics = unsupported("metrics are matched by metric_names and resources alone");

const match = z
  .strictObject({
    ...matchKeys,
    resources: resourceMatches,
    attributes: notForMetrics,
    libraries: notForMetrics,
    services: notForMetrics,
    span_names: notForMetrics,
    span_kinds: notForMetrics,
    log_bodies: notForMetrics,
    log_severity_texts: notForMetrics,
    log_severity_number: notForMetrics,
  })
  .superRefine((block, context) => {
    checkPatterns(block, "resources", context);
    if (block.metric_names.length + block.resources.length === 0) {
      addIssue(context, [], "needs metric_names or resources");
    }
  });

export const schema = z.strictObject({
  actions: actionList.describe("What to do to each point's attributes, in order."),
  include: match.optional().describe("Acts only on the metrics that match."),
  exclude: match.optional().describe("Leaves the metrics that match alone."),
});

export type Config = z.output<typeof schema>;
