/** The keys that say when series are flushed and forgotten, and how many there may be. */
import * as z from "zod";
import { duration, positiveDuration } from "../../../config/values.ts";
import type { AggregationSettings } from "../../worker/aggregate/aggregator.ts";
import { Kind } from "../../worker/aggregate/profile.ts";
import { type ConfigOf, limit } from "./keys.ts";

const SCOPE_NAME = "github.com/open-telemetry/opentelemetry-collector-contrib/receiver/statsdreceiver";
const SERIES_TTL_MS = 10 * 60_000;
const GAUGE_TTL_MS = 24 * 3_600_000;

const idle = z.strictObject({
  counters: z.enum(["skip", "zero"]).default("skip").describe("`zero` exports 0."),
  gauges: z.enum(["skip", "repeat"]).default("skip").describe("`repeat` exports the last value, also of `as: updown`."),
  sets: z.enum(["skip", "zero"]).default("skip").describe("`zero` exports 0."),
});

export const aggregationKeys = {
  aggregation_interval: positiveDuration.prefault("60s").describe("The time between flushes."),
  align_flushes: z
    .boolean()
    .default(false)
    .describe("Ends intervals on multiples of `aggregation_interval` by the clock, and stamps them so."),
  signed_gauges: z
    .enum(["relative", "absolute"])
    .default("relative")
    .describe("Whether `+2` and `-1` change a gauge or set it. Datadog clients mean `absolute`."),
  idle: idle.prefault({}).describe("What a series exports for an interval without lines, until it is forgotten."),
  series_ttl: duration
    .optional()
    .describe("When an idle series is forgotten; never in under two intervals. The default is 10m."),
  gauge_ttl: duration
    .optional()
    .describe(
      "When an idle gauge's value is forgotten. The default is `series_ttl` if that is set, and otherwise 24h.",
    ),
  scope_name: z.string().default(SCOPE_NAME).describe("The instrumentation scope, and so CloudWatch's `OTelLib`."),
  storage: z.string().optional().describe("A `file_storage` extension that keeps gauge values across a clean restart."),
  max_series: limit(1_000_000, 10_000_000, "The most series. Beyond it, lines fold into overflow series."),
  max_series_per_metric: limit(100_000, 10_000_000, "The most series of one metric."),
  max_values_per_tag: z
    .int()
    .min(0)
    .max(10_000_000)
    .default(0)
    .describe(
      "The most distinct values of one tag within a metric. Further values lose that tag alone. 0 means no limit.",
    ),
  max_exact_samples: limit(
    10_000,
    10_000_000,
    "A summary is exact up to this many samples an interval, then within 1%.",
  ),
  max_set_members: limit(10_000, 10_000_000, "A set is exact up to this many members an interval, then within 2%."),
  max_text_values: limit(1024, 100_000, "The most frequent texts that a dictionary or a string count reports."),
  max_buffered_samples: limit(65_536, 10_000_000, "Samples observed as `gauge` are handed on early at this number."),
};

export function aggregationSettings(
  config: ConfigOf<typeof aggregationKeys>,
): Omit<AggregationSettings, "monotonicCounters"> {
  return {
    intervalMs: config.aggregation_interval,
    relativeGauges: config.signed_gauges === "relative",
    alignFlushes: config.align_flushes,
    idleKinds: [
      ...(config.idle.counters === "zero" ? [Kind.COUNTER] : []),
      ...(config.idle.gauges === "repeat" ? [Kind.GAUGE, Kind.UPDOWN] : []),
      ...(config.idle.sets === "zero" ? [Kind.SET] : []),
    ],
    seriesTtlMs: config.series_ttl ?? SERIES_TTL_MS,
    gaugeTtlMs: config.gauge_ttl ?? config.series_ttl ?? GAUGE_TTL_MS,
    maxSeries: config.max_series,
    maxSeriesPerMetric: config.max_series_per_metric,
    maxValuesPerTag: config.max_values_per_tag,
    maxExactSamples: config.max_exact_samples,
    maxSetMembers: config.max_set_members,
    maxTextValues: config.max_text_values,
    maxBufferedSamples: config.max_buffered_samples,
  };
}
