/** The keys that every push exporter shares: `timeout`, `retry_on_failure` and `sending_queue`. */
import * as z from "zod";
import { duration, ignored, positiveDuration, unsupported } from "../../config/values.ts";

export interface DeliveryDefaults {
  readonly timeout?: string;
  readonly initialInterval?: string;
  readonly queueSize?: number;
  readonly numConsumers?: number;
}

const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;
const ONE_BATCH = "each flush is sent as soon as it is made";

function retrySchema(initialInterval: string) {
  return z
    .strictObject({
      enabled: z.boolean().default(true).describe("Retry a request that failed for a passing reason."),
      initial_interval: positiveDuration.prefault(initialInterval).describe("The wait after the first failure."),
      multiplier: z.number().min(0).default(1.5).describe("Each wait is this many times the one before."),
      randomization_factor: z.number().min(0).max(1).default(0.5).describe("Waits vary by this fraction either way."),
      max_interval: positiveDuration.prefault("30s").describe("The longest wait, unless the backend asks for more."),
      max_elapsed_time: duration.prefault("5m").describe("Give up this long after the first attempt. 0 means never."),
    })
    .refine(
      (retry) =>
        !retry.enabled ||
        retry.max_elapsed_time === 0 ||
        retry.max_elapsed_time >= Math.max(retry.initial_interval, retry.max_interval),
      { path: ["max_elapsed_time"], message: "must be 0, or at least initial_interval and max_interval" },
    );
}

const batchSchema = z.strictObject({
  flush_timeout: ignored(ONE_BATCH),
  min_size: ignored(ONE_BATCH),
  max_size: z.int().min(0).default(0).describe("Split requests that are larger than this. 0 means no limit."),
  sizer: z.enum(["items", "bytes"]).optional().describe("The unit of `max_size`. Unset, it follows the queue's."),
  partition: unsupported("StatsD carries no request metadata to partition by"),
});

function queueSchema(queueSize: number, numConsumers: number) {
  return z.strictObject({
    enabled: z
      .boolean()
      .default(true)
      .describe("With `false`, requests go one at a time and only `max_bytes` applies."),
    num_consumers: z.int().min(1).default(numConsumers).describe("How many requests are sent or retried at once."),
    queue_size: z.int().min(1).default(queueSize).describe("The queue's capacity, in the unit of `sizer`."),
    sizer: z.enum(["requests", "items", "bytes"]).default("requests").describe("What `queue_size` counts."),
    max_bytes: z
      .int()
      .min(1)
      .optional()
      .describe("The most that queued requests may take, in memory or on disk: 64 MiB, or `queue_size` in bytes."),
    storage: z.string().optional().describe("The id of a `file_storage` extension that keeps the queue on disk."),
    block_on_overflow: z
      .literal(false, "is not supported: StatsD senders cannot be made to wait; raise queue_size and max_bytes instead")
      .optional()
      .describe("Only `false` is supported: a full queue refuses new requests, and counts them."),
    wait_for_result: ignored("StatsD has no reply that could carry the result"),
    batch: batchSchema.optional().meta({ onWhenPresent: true }).describe("Limits the size of one request."),
  });
}

export type RetryConfig = z.output<ReturnType<typeof retrySchema>>;
export type QueueConfig = z.output<ReturnType<typeof queueSchema>>;

export interface DeliveryConfig {
  readonly timeout: number;
  readonly retry_on_failure: RetryConfig;
  readonly sending_queue: QueueConfig;
}

/** Spread these into an exporter's schema. */
export function deliveryKeys(defaults: DeliveryDefaults = {}) {
  const { timeout = "5s", initialInterval = "5s", queueSize = 1000, numConsumers = 10 } = defaults;
  return {
    timeout: duration.prefault(timeout).describe("The time limit of one attempt. 0 means none."),
    retry_on_failure: retrySchema(initialInterval).prefault({}).describe("Retries, with exponential backoff."),
    sending_queue: queueSchema(queueSize, numConsumers).prefault({}).describe("Requests that wait for the backend."),
  };
}

export interface QueueLimits {
  readonly sizer: QueueConfig["sizer"];
  readonly capacity: number;
  readonly maxBytes: number;
  readonly consumers: number;
}

export function queueLimits(queue: QueueConfig, ordered: boolean): QueueLimits {
  const maxBytes = queue.max_bytes ?? (queue.enabled && queue.sizer === "bytes" ? queue.queue_size : DEFAULT_MAX_BYTES);
  if (!queue.enabled) return { sizer: "bytes", capacity: maxBytes, maxBytes, consumers: 1 };
  return { sizer: queue.sizer, capacity: queue.queue_size, maxBytes, consumers: ordered ? 1 : queue.num_consumers };
}
