import * as z from "zod";
import { duration, ignored, positiveDuration } from "../../config/values.ts";
import { addIssue } from "../shared/schema.ts";

const mebibytes = z.int().min(0).default(0);
const percentage = z.int().min(0).max(100).default(0);

export const schema = z
  .strictObject({
    check_interval: positiveDuration.describe("How often memory is measured."),
    limit_mib: mebibytes.describe("The hard limit, on top of the 50 MiB that the runtime takes."),
    spike_limit_mib: mebibytes.describe("How far below `limit_mib` the soft limit lies. 0 means 20% of the limit."),
    limit_percentage: percentage.describe(
      "The hard limit as a share of the container's or the host's memory. `limit_mib` wins over it.",
    ),
    spike_limit_percentage: percentage.describe(
      "How far below `limit_percentage` the soft limit lies. 0 means 20% of the limit.",
    ),
    min_gc_interval_when_soft_limited: duration
      .prefault("10s")
      .describe("The shortest time between forced garbage collections above the soft limit."),
    min_gc_interval_when_hard_limited: duration.prefault("0s").describe("The same above the hard limit."),
    max_gc_interval_when_soft_limited: duration
      .prefault("30s")
      .describe("The time to which that interval grows while collections do not help."),
    max_gc_interval_when_hard_limited: duration.prefault("30s").describe("The same above the hard limit."),
    garbage_collector: ignored("it tunes Go's runtime"),
  })
  .superRefine((config, context) => {
    if (config.limit_mib === 0 && config.limit_percentage === 0) {
      addIssue(context, [], "needs limit_mib or limit_percentage");
    }
    for (const limit of ["limit_mib", "limit_percentage"] as const) {
      if (config[limit] > 0 && config[`spike_${limit}`] >= config[limit]) {
        addIssue(context, [`spike_${limit}`], `must be smaller than ${limit}`);
      }
    }
  });

export type Config = z.output<typeof schema>;
