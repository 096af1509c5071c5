/** Where each point of a push exporter ended, in its own metrics, logs and health. */
import type { Context, Exporter } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import { errorText } from "../../model/text.ts";
import type { PartialSuccess } from "./protocol.ts";

export type LossReason =
  "rejected" | "retries_exhausted" | "encode_failed" | "format_changed" | "storage_damaged" | "shutdown";

const QUEUE_GAUGES = [
  ["size", "otelcol_exporter_queue_size", "What the sending queue holds, in the unit of its sizer."],
  ["capacity", "otelcol_exporter_queue_capacity", "What the sending queue can hold, in the unit of its sizer."],
  ["bytes", "otel_statsd_exporter_queue_bytes", "The bytes of the requests in the sending queue."],
] as const;

export function publishQueueMetrics({ metrics }: Context, queue: NonNullable<Exporter["queue"]>): void {
  for (const [field, name, description] of QUEUE_GAUGES) {
    metrics.gauge(name, description, (observe) => observe(queue()[field], { data_type: "metrics" }));
  }
}

export class Accounts {
  readonly #context: Context;
  readonly #url?: string;
  readonly #sent: Counter;
  readonly #sendFailed: Counter;
  readonly #enqueueFailed: Counter;
  readonly #retries: Counter;

  constructor(context: Context, url?: string) {
    const { metrics } = context;
    this.#context = context;
    this.#url = url;
    this.#sent = metrics.counter("otelcol_exporter_sent_metric_points", "Points that the backend accepted.");
    this.#sendFailed = metrics.counter("otelcol_exporter_send_failed_metric_points", "Points given up on.");
    this.#enqueueFailed = metrics.counter("otelcol_exporter_enqueue_failed_metric_points", "Points the queue refused.");
    this.#retries = metrics.counter("otel_statsd_exporter_retries", "Failed attempts that were to be repeated.");
  }

  /** Starts the counters at zero, so that `increase()` sees their first rise. */
  open(): void {
    for (const counter of [this.#sent, this.#sendFailed, this.#enqueueFailed, this.#retries]) counter.add(0);
  }

  sent(points: number, partial: PartialSuccess | undefined): void {
    const rejected = Math.max(0, Math.min(points, partial?.rejectedPoints || 0));
    this.#sent.add(points - rejected);
    this.#context.health.clear("export");
    if (partial === undefined) return;
    if (rejected > 0) {
      this.lost(rejected, partial.reason);
      this.#context.logger.warnLimited("The backend rejected some points", {
        points: rejected,
        error: partial.message,
        url: this.#url,
      });
    } else if (partial.message) {
      this.#context.logger.warnLimited("The backend accepted a request with a warning", { warning: partial.message });
    }
  }

  failed(error: unknown): void {
    const where = this.#url === undefined ? "" : ` at ${this.#url}`;
    this.#context.health.report("export", `exporting fails${where}: ${errorText(error)}`);
  }

  retrying(error: unknown, waitMs: number): void {
    this.#retries.add(1);
    const fields = { error: errorText(error), url: this.#url, retry_in_ms: Math.round(waitMs) };
    this.#context.logger.warnLimited("Exporting failed; will retry", fields);
  }

  gaveUp(points: number, reason: LossReason, error: unknown): void {
    this.lost(points, reason);
    this.#context.logger.warnLimited("Exporting failed; dropping data", {
      points,
      reason,
      error: errorText(error),
      url: this.#url,
    });
  }

  lost(points: number, reason: string): void {
    this.#sendFailed.add(points);
    this.#context.metrics.dropped(points, reason);
  }

  /** `limit` is the key that would have to be raised. */
  refused(points: number, limit: string): void {
    this.#enqueueFailed.add(points);
    this.#context.metrics.dropped(points, "queue_full");
    this.#context.health.report("queue", `the sending queue is full (sending_queue.${limit}); new data is dropped`);
    this.#context.logger.warnLimited("The sending queue is full; dropping data", { points, limit });
  }

  outOfMemory(points: number): void {
    this.#enqueueFailed.add(points);
    this.#context.metrics.dropped(points, "memory_limit");
    this.#context.health.report("queue", "the memory budget has no room for the sending queue; new data is dropped");
    this.#context.logger.warnLimited(
      "The memory budget has no room for the sending queue; dropping data. sending_queue.storage would keep it on disk",
      { points },
    );
  }

  hasRoom(): void {
    this.#context.health.clear("queue");
  }

  clearProblems(): void {
    for (const problem of ["export", "queue", "storage"]) this.#context.health.clear(problem);
  }

  saved(): void {
    this.#context.health.clear("storage");
  }

  notSaved(error: unknown): void {
    const reason = errorText(error);
    this.#context.health.report("storage", `the queue cannot be written to disk and is held in memory: ${reason}`);
    this.#context.logger.warnLimited("Cannot write the queue to disk; holding requests in memory", { error: reason });
  }
}
