import * as z from "zod";
import { unsupported } from "../../config/values.ts";
import { actionList } from "../shared/action-config.ts";
import { checkPatterns, matchKeys, resourceMatches } from "../shared/match.ts";
import { addIssue, otherSignal } from "../shared/schema.ts";

const notForMetrics = unsupported("metrics are matched by metric_names and resources alone");

const OTHER_SIGNALS = {
  services: otherSignal,
  span_names: otherSignal,
  span_kinds: otherSignal,
  log_bodies: otherSignal,
  log_severity_texts: otherSignal,
  log_severity_number: otherSignal,
};

const match = z
  .strictObject({
    ...matchKeys,
    resources: resourceMatches,
    attributes: notForMetrics,
    libraries: notForMetrics,
    ...OTHER_SIGNALS,
  })
  .superRefine((block, context) => {
    checkPatterns(block, "resources", context);
    const isForOthers = Object.keys(OTHER_SIGNALS).some((key) => key in block);
    if (block.metric_names.length + block.resources.length === 0 && !isForOthers) {
      addIssue(context, [], "needs metric_names or resources");
    }
  });

export const schema = z.strictObject({
  actions: actionList.describe("What to do to each point's attributes, in order."),
  include: match.optional().describe("Acts only on the metrics that match."),
  exclude: match.optional().describe("Leaves the metrics that match alone."),
});

export type Config = z.output<typeof schema>;
