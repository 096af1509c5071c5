/** Why the store leaves a point out, and how the operator hears of it. */
import type { Context } from "../../../model/component.ts";
import { MAX_AFFECTED_METRICS } from "../../../model/component-metrics.ts";
import type { LogFields } from "../../../model/logger.ts";
import type { MetricDescriptor } from "../../../model/metrics.ts";

export const DROP_MESSAGES = {
  invalid_name:
    "Dropped a metric whose name has no character that Prometheus accepts; rename it or use a UTF-8 translation_strategy",
  type_conflict: "Dropped a metric whose Prometheus name is held by a metric of another type; rename one of them",
  negative_counter:
    "Dropped a negative counter total, since Prometheus counters never fall; give it a mapping rule with as: updown",
  out_of_range: "Dropped a point that is not a number or would overflow its total",
  series_limit: "Dropped a new series because the exporter is at its max_series",
  memory_limit: "Dropped a new series because the memory budget has no room for its total",
  stream_conflict:
    "Dropped a cumulative point whose name and labels another stream has; send deltas, which this exporter adds up",
  out_of_order: "Dropped a point that is older than its series' value",
  sample_replaced:
    "A gauge holds one value, so only a timer's last sample of each flush is kept; set observer_type: histogram in timer_histogram_mapping",
} as const;

export type DropReason = keyof typeof DROP_MESSAGES;

interface Pending {
  points: number;
  /** Of the first drop. */
  readonly fields: LogFields;
  readonly affected: MetricDescriptor[];
}

/** Counts and logs drops, a batch's at a time: one metric may lose a point in each of its series. */
export class DropReport {
  readonly #context: Context;
  readonly #pending = new Map<DropReason, Pending>();
  #explainedSamples = false;
  #full = false;
  #folded: MetricDescriptor | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  dropped(points: number, reason: DropReason, metric: MetricDescriptor, fields?: LogFields): void {
    const pending = this.#pending.get(reason);
    if (pending === undefined) {
      this.#pending.set(reason, { points, fields: { metric: metric.name, ...fields }, affected: [metric] });
      return;
    }
    const { affected } = pending;
    pending.points += points;
    if (affected.length < MAX_AFFECTED_METRICS && affected[affected.length - 1] !== metric) affected.push(metric);
  }

  fell(fields: LogFields): void {
    const message =
      "A counter's total has fallen, so it is now a gauge; a rule with as: updown makes it one from the start";
    this.#context.logger.warnLimited(message, fields);
  }

  folded(metric: MetricDescriptor): void {
    this.#folded = metric;
  }

  /** A series that ends makes room for a new one. */
  ended(): void {
    if (this.#full) this.#context.health.clear("series_limit");
    this.#full = false;
  }

  /** Shows how near the store is to `max_series`. */
  watch(store: () => { readonly size: number }): void {
    this.#context.metrics.gauge("otel_statsd_exporter_series", "The series whose totals are kept.", (observe) =>
      observe(store().size),
    );
  }

  /** Returns how many points were dropped since the last call. */
  publish(): number {
    const { metrics, logger, health } = this.#context;
    let total = 0;
    for (const [reason, { points, fields, affected }] of this.#pending) {
      total += points;
      metrics.dropped(points, reason, affected);
      if (reason === "series_limit" || reason === "memory_limit") {
        this.#full = true;
        const limit = reason === "series_limit" ? "max_series" : "the memory budget";
        health.report("series_limit", `new series are dropped: ${limit} is reached`);
      }
      // Replaced samples follow from the config and recur with every flush, so once is enough.
      if (reason === "sample_replaced" && this.#explainedSamples) continue;
      this.#explainedSamples ||= reason === "sample_replaced";
      logger.warnLimited(DROP_MESSAGES[reason], { ...fields, points });
    }
    this.#pending.clear();
    if (this.#folded !== undefined) {
      const message = "The memory budget has no room for new series, so they are added up under otel_metric_overflow";
      logger.warnLimited(message, { metric: this.#folded.name });
      this.#folded = undefined;
    }
    return total;
  }
}
