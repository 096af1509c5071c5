import * as z from "zod";
import { duration, hostPort, ignored, unsupported } from "../../config/values.ts";
import { deliveryKeys } from "../delivery/config.ts";
import { resourceConversion } from "../shared/resource-attributes.ts";

/** Only `layout: etsy` has them: Etsy statsd's legacy names are fixed. */
const PREFIXES = {
  global_prefix: "stats",
  prefix_counter: "counters",
  prefix_timer: "timers",
  prefix_gauge: "gauges",
  prefix_set: "sets",
} as const;

function pathPart(fallback: string): z.ZodDefault<z.ZodString> {
  return z
    .string()
    .regex(/^[!-:<-~]*$/, "must be printable ASCII without spaces or semicolons")
    .default(fallback);
}

const histogram = z.strictObject({
  metric: z.string().default("").describe("Applies to timers whose name contains this. The first such entry wins."),
  bins: z
    .array(z.union([z.number(), z.literal("inf")]))
    .refine(
      (bins) => bins.every((bin, i) => i === 0 || binLimit(bins[i - 1]) < binLimit(bin)),
      "must rise, with inf at the end if at all",
    )
    .describe("Exclusive upper limits. `inf` catches the rest."),
});

const etsy = z.strictObject({
  global_prefix: pathPart(PREFIXES.global_prefix).describe("Starts every path. Not for `etsy_legacy`."),
  prefix_counter: pathPart(PREFIXES.prefix_counter).describe("Follows it for counters. Not for `etsy_legacy`."),
  prefix_timer: pathPart(PREFIXES.prefix_timer).describe("Follows it for timers. Not for `etsy_legacy`."),
  prefix_gauge: pathPart(PREFIXES.prefix_gauge).describe("Follows it for gauges. Not for `etsy_legacy`."),
  prefix_set: pathPart(PREFIXES.prefix_set).describe("Follows it for sets. Not for `etsy_legacy`."),
  prefix_stats: pathPart("statsd").describe("The name under which `numStats` is written."),
  global_suffix: pathPart("").describe("Ends every path, before its tags."),
  flush_counts: z.boolean().default(true).describe("Write each counter's total as well as its rate."),
  percent_threshold: z
    .array(
      z
        .number()
        .min(-100)
        .max(100)
        .refine((percent) => percent !== 0, "must not be 0"),
    )
    .default([90])
    .describe("Statistics over the lowest so many percent of a timer's samples; over the highest when negative."),
  histogram: z.array(histogram).default([]).describe("Counts a timer's samples in bins."),
  idle_timer_ttl: duration
    .prefault("0s")
    .describe("How long an idle timer goes on writing 0 for `count` and `count_ps`, in each flush that has any point."),
  max_samples: z
    .int()
    .min(1)
    .default(5_000_000)
    .describe("The most timer samples kept in an interval. Later ones only raise `count`."),
});

export const carbonSchema = z
  .strictObject({
    endpoint: hostPort.prefault("localhost:2003").describe("Carbon's plaintext TCP port."),
    layout: z
      .enum(["collector", "etsy", "etsy_legacy"])
      .default("collector")
      .describe("The Collector's paths, or Etsy statsd's with `legacyNamespace` off or on."),
    etsy: etsy.prefault({}).describe("Settings of the `etsy` and `etsy_legacy` layouts."),
    resource_to_telemetry_conversion: resourceConversion,
    max_idle_conns: ignored("each request has a connection of its own, whose close confirms it"),
    auth: unsupported("Graphite's line protocol has no authentication"),
    ...deliveryKeys(),
  })
  .superRefine((config, context) => {
    if (config.layout === "etsy") return;
    const defaults = etsy.parse({});
    const unused = Object.keys(config.layout === "collector" ? defaults : PREFIXES) as (keyof EtsyConfig)[];
    for (const key of unused.filter((name) => JSON.stringify(config.etsy[name]) !== JSON.stringify(defaults[name]))) {
      const message = `has no effect with layout: ${config.layout}; remove it, or set layout: etsy`;
      context.addIssue({ code: "custom", path: ["etsy", key], message });
    }
  });

export type CarbonConfig = z.output<typeof carbonSchema>;
export type EtsyConfig = z.output<typeof etsy>;

export function binLimit(bin: number | "inf"): number {
  return bin === "inf" ? Number.POSITIVE_INFINITY : bin;
}
