/** What the ingest thread has to tell the operator, and how it is put. */
import type { Limit } from "./accounts.ts";
import type { TransportAlert } from "./worker/transport/listen.ts";

export type Alert =
  Limit | TransportAlert | "relay_failed" | "relay_dropped" | "type_clash" | "gauge_drift" | "skipped_part";

/** The name is a function because most alerts are held back, and a name costs a look-up. */
export type RaiseAlert = (alert: Alert, metricName: () => string, tag?: string) => void;

interface Wording {
  readonly message: string;
  /** The log field for the alert's subject, if that is not a metric. */
  readonly field?: string;
  /** It comes from how clients and config fit together, so saying it again would add nothing. */
  readonly once?: boolean;
  /** Lines are being lost, so it counts against health. */
  readonly isUnhealthy?: boolean;
}

const FOLDED = "new series fold into one with otel.metric.overflow=true, and new gauges are rejected";

export const ALERTS: Readonly<Record<Alert, Wording>> = {
  max_series: { message: `max_series is reached: ${FOLDED}` },
  max_series_per_metric: { message: `max_series_per_metric is reached: ${FOLDED}; drop_tags can remove the cause` },
  memory_limiter: { message: `The memory budget admits no new series: ${FOLDED}` },
  max_values_per_tag: {
    message: "max_values_per_tag is reached: further values lose this tag, and are marked otel.metric.overflow=true",
  },
  memory_cache: { message: "The memory budget has no room for the cache: some lines take the slower full parser" },
  memory_exactness: {
    message: "The memory budget has no room for exact values: distinct counts and quantiles are estimated",
  },
  max_exact_samples: { message: "max_exact_samples is reached: quantiles are now within 1%", once: true },
  max_set_members: { message: "max_set_members is reached: the distinct count is now within 2%", once: true },
  max_text_values: { message: "max_text_values is reached: rare texts are counted under otel.metric.overflow=true" },
  max_buffered_samples: {
    message: "max_buffered_samples is reached: samples are handed on early; observer_type: histogram would cost less",
    once: true,
  },
  max_cache_mib: { message: "max_cache_mib is reached: some lines take the slower full parser" },
  idle_gauges: {
    message: "A limit on series needs room: the gauges that have been idle longest are forgotten before gauge_ttl",
  },
  max_connections: {
    message: "max_connections is reached: a connection was closed",
    field: "sender",
    isUnhealthy: true,
  },
  open_files: {
    message: "The limit on open files is near: a connection was closed; raise ulimit -n or LimitNOFILE",
    field: "sender",
    isUnhealthy: true,
  },
  connection_memory: {
    message: "The memory budget has no room for more connections: one was closed",
    field: "sender",
    isUnhealthy: true,
  },
  socket_missing: {
    message: "The socket's file is gone and cannot be made again yet",
    field: "error",
    isUnhealthy: true,
  },
  relay_failed: { message: "The relay cannot reach a server", field: "error", isUnhealthy: true },
  relay_dropped: {
    message: "The relay has no room to queue more lines for a server",
    field: "server",
    isUnhealthy: true,
  },
  tls_handshake: { message: "A TLS handshake failed", field: "error" },
  accept_failed: { message: "A connection could not be accepted", field: "error" },
  type_clash: { message: "One name arrives as two types. Both are exported, but a backend may keep only one" },
  skipped_part: {
    message: "A part of a line was skipped and the rest was kept; `otel-statsd explain` shows which",
    field: "line",
  },
  gauge_drift: {
    message:
      "A gauge gets only negative values, and each lowers it further. If they are readings, set signed_gauges: absolute",
    once: true,
  },
};
