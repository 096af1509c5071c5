import type { MetricDescriptor } from "./metrics.ts";

/** A metric that has lost points, as the component knows it. A descriptor will do. */
export type AffectedMetric = Pick<MetricDescriptor, "name" | "statsd">;

export const MAX_AFFECTED_METRICS = 256;

export type Labels = Readonly<Record<string, string>>;

export interface Counter {
  /** Label values must come from a small fixed set, never from input. */
  add(amount: number, labels?: Labels): void;
}

export type Observe = (value: number, labels?: Labels) => void;

/**
 * A component's own metrics. Each gets the label `receiver`, `processor`, `exporter` or `extension` with the
 * component's id. Names are the Collector's (`otelcol_…`) where it has one, and otherwise start with `otel_statsd_`.
 * Counters outlive reloads; gauges end with their component.
 */
export interface ComponentMetrics {
  counter(name: string, description: string): Counter;
  /** `read` runs when the metrics are collected. */
  gauge(name: string, description: string, read: (observe: Observe) => void): void;
  /** `refresh` runs before each collection, to bring counters up to date with counts that are kept elsewhere. */
  beforeCollect(refresh: () => void): void;
  /**
   * Counts points that this component lost, as `otel_statsd_dropped_points` under a snake_case reason. `metrics` are
   * those that the points belonged to, if that is known. Inspection shows the first `MAX_AFFECTED_METRICS` of them.
   */
  dropped(points: number, reason: string, metrics?: readonly AffectedMetric[]): void;
}
