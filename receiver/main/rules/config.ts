/** Mapping rules, in a file or inline: statsd_exporter's, with its older spellings, and the keys that are added to them. */
import * as z from "zod";
import { duration, ignored } from "../../../config/values.ts";

const LAST_INTERVAL = "quantiles cover one aggregation_interval";
const NATIVE = "mapped histograms have explicit buckets";

export const bucketBounds = z
  .array(z.number("must be a finite number; the +Inf bucket is always added"))
  .refine((bounds) => bounds.every((bound, i) => i === 0 || bound > bounds[i - 1]), "must be strictly increasing");

const oneLine = z.string().regex(/^[^\n]*$/, "must be one line");

const quantiles = z.array(
  z.strictObject({
    quantile: z.number().min(0).max(1).describe("From 0 to 1."),
    error: z.number().optional().describe("Not needed: quantiles are exact, or within 1% beyond `max_exact_samples`."),
  }),
);
const observerType = z.enum(["summary", "histogram"]).optional();

const sharedKeys = {
  style: z
    .enum(["statsd_exporter", "otel"])
    .optional()
    .describe(
      "The default, `statsd_exporter`, escapes names and turns timers into seconds. `otel` keeps names and values as they are, and observes timers as `timer_histogram_mapping` says.",
    ),
  match_type: z.enum(["glob", "regex"]).optional().describe("How `match` is read. The default is `glob`."),
  observer_type: observerType.describe("What timers, histograms and distributions become. The default is `summary`."),
  histogram_options: z
    .strictObject({
      buckets: bucketBounds.optional().describe("Upper bounds, in seconds for timers."),
      native_histogram_bucket_factor: ignored(NATIVE),
      native_histogram_max_buckets: ignored(NATIVE),
    })
    .optional()
    .describe("For `observer_type: histogram`."),
  summary_options: z
    .strictObject({
      quantiles: quantiles.optional().describe("The quantiles to report."),
      max_age: ignored(LAST_INTERVAL),
      age_buckets: ignored(LAST_INTERVAL),
      buf_cap: ignored(LAST_INTERVAL),
    })
    .optional()
    .describe("For `observer_type: summary`."),
  ttl: duration.optional().describe("Replaces `series_ttl` and `metric_expiration`. 0 is the same as none."),
  timer_type: observerType.describe("The old spelling of `observer_type`."),
  buckets: bucketBounds.optional().describe("The old spelling of `histogram_options.buckets`."),
  quantiles: quantiles.optional().describe("The old spelling of `summary_options.quantiles`."),
};

export const mappingDefaults = z.strictObject({
  ...sharedKeys,
  glob_disable_ordering: z.boolean().optional().describe("A literal segment beats `*`, whatever the rules' order."),
});
export type MappingDefaults = z.output<typeof mappingDefaults>;

export const mappingRule = z.strictObject({
  match: z.string().describe("A glob of dot-separated segments, or an RE2 expression, on the name as sent."),
  name: oneLine
    .optional()
    .describe(
      "The new name, which only `style: otel` may leave out. `${1}` is the first capture; in a Collector config write `$${1}`.",
    ),
  labels: z
    .record(z.string().min(1), z.string())
    .optional()
    .describe("Attributes to add. Their values may use captures."),
  honor_labels: z.boolean().optional().describe("A tag on the line wins over a label of the same key."),
  help: z.string().optional().describe("The metric's description."),
  action: z.enum(["map", "drop"]).optional().describe("`drop` discards the lines that match."),
  match_metric_type: z
    .enum(["counter", "gauge", "observer", "timer"])
    .optional()
    .describe("Match this type only. `observer` (once `timer`) is `ms`, `h` and `d`."),
  scale: z.number().optional().describe("Multiplies every value, after timers have been turned into seconds."),
  as: z
    .enum(["counter", "gauge", "cumulative", "updown"])
    .optional()
    .describe("Takes the line for this type. `cumulative` is a running total, and `updown` a counter that also falls."),
  unit: oneLine.optional().describe("The metric's unit after `scale`, such as `ms` or `By`. It converts nothing."),
  gauge_value: z
    .enum(["last", "min", "max", "mean"])
    .optional()
    .describe("Which of an interval's values a gauge reports. The default is `last`."),
  ...sharedKeys,
});
export type MappingRule = z.output<typeof mappingRule>;

export const mappingFile = z.strictObject({
  defaults: mappingDefaults.optional(),
  mappings: z.array(mappingRule).optional(),
});
