/** Turns the receiver's config into plain data for the ingest thread, which loads no schema and reads no file. */
import { loadServerTls } from "../config/tls.ts";
import { type Aggregation, Kind } from "./aggregate/profile.ts";
import { endpointOf, type ObserverEntry, type ReceiverConfig } from "./config.ts";
import type { IngestSettings } from "./ingest/ingest.ts";
import type { Observer } from "./mapping/profiles.ts";
import type { RuleSet } from "./mapping/rules.ts";
import type { ListenSettings } from "./transport/listen.ts";

const DEFAULT_MAX_SIZE = 160;
const DEFAULT_PERCENTILES = [0, 10, 50, 90, 95, 100];
const DEFAULT_BUFFER_BYTES = 4 * 2 ** 20;

export interface Settings {
  readonly listen: ListenSettings;
  readonly ingest: IngestSettings;
}

function aggregationOf(entry: ObserverEntry | undefined): Aggregation | undefined {
  switch (entry?.observer_type) {
    case "disabled":
      return undefined;
    case "histogram":
      return { kind: Kind.EXPONENTIAL, maxSize: entry.histogram?.max_size || DEFAULT_MAX_SIZE };
    case "summary": {
      const percentiles = entry.summary?.percentiles?.length ? entry.summary.percentiles : DEFAULT_PERCENTILES;
      // The division alone would make 99.9 into 0.9990000000000001, which backends show as a label.
      return { kind: Kind.SUMMARY, quantiles: percentiles.map((p) => Number((p / 100).toPrecision(15))) };
    }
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

function observersOf(entries: readonly ObserverEntry[]): IngestSettings["observers"] {
  const listed = (...types: string[]): ObserverEntry[] => entries.filter((entry) => types.includes(entry.statsd_type));
  const distribution = listed("distribution");
  return {
    timing: observerOf(listed("timer", "timing")),
    histogram: observerOf(listed("histogram")),
    distribution: observerOf(distribution.length > 0 ? distribution : listed("histogram")),
  };
}

export function settingsOf(config: ReceiverConfig, ruleSet: RuleSet): Settings {
  return {
    listen: {
      transport: config.transport,
      endpoint: endpointOf(config),
      tls: config.tls && loadServerTls(config.tls),
      permissions: config.socket_permissions,
      bufferBytes: config.socket_buffer_size || DEFAULT_BUFFER_BYTES,
      reader: config.reader,
      maxConnections: config.max_connections,
    },
    ingest: {
      dialects: config.dialects,
      maxTags: config.max_tags,
      maxLineLength: config.max_line_length,
      maxCacheBytes: config.max_cache_mib * 2 ** 20,
      bySender: config.enable_ip_only_aggregation && !config.ignore_host,
      ruleSet,
      unmapped: config.unmapped,
      prefix: config.prefix,
      dropTags: config.drop_tags,
      keepTags: config.keep_tags,
      simpleTags: config.enable_simple_tags,
      metricTypeAttribute: config.enable_metric_type,
      observers: observersOf(config.timer_histogram_mapping),
      counterType: config.counter_type || "int",
      monotonicCounters: config.is_monotonic_counter,
      relativeGauges: config.signed_gauges === "relative",
      intervalMs: config.aggregation_interval,
      seriesTtlMs: config.series_ttl,
      maxSeries: config.max_series,
      maxSeriesPerMetric: config.max_series_per_metric,
      maxExactSamples: config.max_exact_samples,
      maxSetMembers: config.max_set_members,
      maxTextValues: config.max_text_values,
      maxBufferedSamples: config.max_buffered_samples,
    },
  };
}
