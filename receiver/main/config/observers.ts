/** The entries of `timer_histogram_mapping`, and the aggregations that they stand for. */
import * as z from "zod";
import { regexPattern, unsupported } from "../../../config/values.ts";
import { type Aggregation, Kind, STATISTICS } from "../../worker/aggregate/profile.ts";
import type { IngestSettings } from "../../worker/ingest/settings.ts";
import type { Observer } from "../../worker/mapping/profiles.ts";
import { bucketBounds } from "../rules/config.ts";

const DEFAULT_MAX_SIZE = 160;
const DEFAULT_PERCENTILES = [0, 10, 50, 90, 95, 100];
/** What the Datadog Agent reports of a histogram. */
const DEFAULT_AGGREGATES = { statistics: ["max", "median", "avg", "count"], percentiles: [95] } as const;
const BUCKETS_FORM = 'write explicit_buckets: [{matcher_pattern: ".*", buckets: [1, 2]}]';

const percentiles = z.array(z.number().min(0).max(100)).optional();

const explicitBuckets = z.strictObject({
  matcher_pattern: regexPattern.min(1).describe("An unanchored RE2 expression on the name as sent."),
  buckets: bucketBounds.min(1).describe("Inclusive upper bounds."),
});

/** A bare list of bounds is a common slip. It gets one error that shows the form, and not one for each number. */
const showFormOnce = z.superRefine(
  (_, { issues, value }) => {
    if (!issues.some(({ code, path = [] }) => code === "invalid_type" && path.length < 2)) return;
    issues.splice(0, issues.length, { code: "custom", input: value, message: `has the wrong form; ${BUCKETS_FORM}` });
  },
  { when: () => true },
);

export const observerEntry = z
  .strictObject({
    statsd_type: z
      .enum(["timer", "timing", "histogram", "distribution"])
      .describe("`timer` or `timing` is `ms`. `histogram` is `h`, and `d` too unless `distribution` is listed."),
    observer_type: z
      .enum(["gauge", "summary", "histogram", "aggregates", "disabled"])
      .describe(
        "`gauge` passes every sample on as a point; `aggregates` makes a metric of each statistic; `disabled` drops the type.",
      ),
    histogram: z
      .strictObject({
        max_size: z
          .int()
          .refine((size) => size === 0 || (size >= 2 && size <= 16_384), "must be from 2 to 16384")
          .optional()
          .describe("The most buckets on each side of an exponential histogram. The default is 160."),
        explicit_buckets: z
          .array(explicitBuckets)
          .check(showFormOnce)
          .optional()
          .describe("Fixed buckets for the names that match. The first match wins; other names stay exponential."),
        explicit: unsupported(BUCKETS_FORM),
      })
      .optional()
      .describe("For `observer_type: histogram`."),
    summary: z
      .strictObject({
        percentiles: percentiles.describe("The default is 0, 10, 50, 90, 95 and 100."),
      })
      .optional()
      .describe("For `observer_type: summary`."),
    aggregates: z
      .strictObject({
        statistics: z
          .array(z.enum(STATISTICS))
          .optional()
          .describe("Each becomes a metric with that suffix. The default is `max`, `median`, `avg` and `count`."),
        percentiles: percentiles.describe("Each becomes a metric such as `.95percentile`. The default is 95."),
        count_as: z
          .enum(["counter", "rate"])
          .optional()
          .describe(
            "`rate` makes `.count` a gauge of samples a second, as the Datadog Agent's is. The default is `counter`.",
          ),
      })
      .optional()
      .describe("For `observer_type: aggregates`."),
  })
  .superRefine(({ observer_type, histogram, summary, aggregates }, context) => {
    const needs = (key: string): void =>
      context.addIssue({ code: "custom", path: [key], message: `needs observer_type: ${key}` });
    if (observer_type !== "histogram" && (histogram?.max_size || histogram?.explicit_buckets?.length))
      needs("histogram");
    if (observer_type !== "summary" && summary?.percentiles?.length) needs("summary");
    if (observer_type !== "aggregates" && Object.keys(aggregates ?? {}).length > 0) needs("aggregates");
    if (aggregates?.statistics?.length === 0 && aggregates.percentiles?.length === 0) {
      const message = "names no statistic and no percentile; observer_type: disabled drops a type";
      context.addIssue({ code: "custom", path: ["aggregates"], message });
    }
  });
type ObserverEntry = z.output<typeof observerEntry>;

function aggregationOf(entry: ObserverEntry | undefined): Aggregation | undefined {
  switch (entry?.observer_type) {
    case "disabled":
      return undefined;
    case "histogram":
      return { kind: Kind.EXPONENTIAL, maxSize: entry.histogram?.max_size || DEFAULT_MAX_SIZE };
    case "summary": {
      const wanted = entry.summary?.percentiles?.length ? entry.summary.percentiles : DEFAULT_PERCENTILES;
      // The division alone would make 99.9 into 0.9990000000000001, which backends show as a label.
      return { kind: Kind.SUMMARY, quantiles: wanted.map((p) => Number((p / 100).toPrecision(15))) };
    }
    case "aggregates":
      return {
        kind: Kind.AGGREGATES,
        statistics: [...new Set(entry.aggregates?.statistics ?? DEFAULT_AGGREGATES.statistics)],
        percentiles: [...new Set(entry.aggregates?.percentiles ?? DEFAULT_AGGREGATES.percentiles)],
        countAs: entry.aggregates?.count_as ?? "counter",
      };
    default:
      return { kind: Kind.SAMPLES };
  }
}

/** As in the Collector, the last entry for a type wins, but an earlier one's buckets stay if it has none. */
function observerOf(entries: readonly ObserverEntry[]): Observer {
  const last = entries.at(-1);
  const withBuckets = entries.findLast(({ histogram }) => histogram?.explicit_buckets?.length);
  const buckets = last?.observer_type === "histogram" ? (withBuckets?.histogram?.explicit_buckets ?? []) : [];
  return {
    aggregation: aggregationOf(last),
    explicitBuckets: buckets.map((item) => ({ pattern: item.matcher_pattern, bounds: item.buckets })),
  };
}

export function observersOf(entries: readonly ObserverEntry[]): IngestSettings["observers"] {
  const listed = (...types: string[]): ObserverEntry[] => entries.filter((entry) => types.includes(entry.statsd_type));
  const distribution = listed("distribution");
  return {
    timing: observerOf(listed("timer", "timing")),
    histogram: observerOf(listed("histogram")),
    distribution: observerOf(distribution.length > 0 ? distribution : listed("histogram")),
  };
}
