/** The keys that say when series are flushed and forgotten, and how many there may be. */
import * as z from "zod";
import { duration, positiveDuration } from "../../../config/values.ts";
import type { AggregationSettings } from "../../worker/aggregate/aggregator.ts";
import { type ConfigOf, limit } from "./keys.ts";

const SCOPE_NAME = "github.com/open-telemetry/opentelemetry-collector-contrib/receiver/statsdreceiver";

export const aggregationKeys = {
  aggregation_interval: positiveDuration.prefault("60s").describe("The time between flushes."),
  signed_gauges: z
    .enum(["relative", "absolute"])
    .default("relative")
    .describe("Whether `+2` and `-1` change a gauge or set it. Datadog clients mean `absolute`."),
  series_ttl: duration.prefault("10m").describe("When an idle series is forgotten; never in under two intervals."),
  scope_name: z.string().default(SCOPE_NAME).describe("The instrumentation scope, and so CloudWatch's `OTelLib`."),
  storage: z.string().optional().describe("A `file_storage` extension that keeps gauge values across a clean restart."),
  max_series: limit(1_000_000, 10_000_000, "The most series. Beyond it, lines fold into overflow series."),
  max_series_per_metric: limit(100_000, 10_000_000, "The most series of one metric."),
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
    seriesTtlMs: config.series_ttl,
    maxSeries: config.max_series,
    maxSeriesPerMetric: config.max_series_per_metric,
    maxExactSamples: config.max_exact_samples,
    maxSetMembers: config.max_set_members,
    maxTextValues: config.max_text_values,
    maxBufferedSamples: config.max_buffered_samples,
  };
}
