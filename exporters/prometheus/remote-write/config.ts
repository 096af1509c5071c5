import * as z from "zod";
import { duration, ignored, positiveDuration, unsupported } from "../../../config/values.ts";
import { type DeliveryConfig, deliveryKeys } from "../../delivery/config.ts";
import { type HttpClientConfig, httpClientKeys, httpUrl } from "../../delivery/http-config.ts";
import { fixedLabels, keepsUtf8, sharedRules, storeKeys } from "../store/config.ts";
import type { LabelRules } from "../store/origin.ts";

const IN_ORDER = "requests go one at a time, which keeps each series' samples in order";

const clientKeys = {
  endpoint: httpUrl.optional().describe("The whole URL, such as `http://localhost:9090/api/v1/write`."),
  ...httpClientKeys,
  compression: z.literal("snappy", "must be snappy, which the protocol requires").optional().describe("Only `snappy`."),
};

const remoteWriteQueue = z.strictObject({
  enabled: z.boolean().optional().describe("Replaces `sending_queue.enabled`."),
  queue_size: z.int().min(1).optional().describe("Replaces `sending_queue.queue_size`."),
  num_consumers: ignored(IN_ORDER),
});

export const schema = z
  .strictObject({
    ...clientKeys,
    http: z
      .strictObject({ ...clientKeys, timeout: duration.optional().describe("Replaces `timeout`.") })
      .optional()
      .describe("The HTTP client's keys in a block of their own, instead of at the top."),
    ...deliveryKeys({ timeout: "5s", initialInterval: "50ms", queueSize: 10_000, numConsumers: 1 }),
    remote_write_queue: remoteWriteQueue.optional().describe("The Collector's name for this exporter's queue."),
    ...storeKeys,
    external_labels: fixedLabels(z.string().min(1, "must not be empty"))
      .default({})
      .describe("Labels for every series. Give each agent its own. A tag of the same name wins."),
    target_info: z
      .strictObject({
        enabled: z.boolean().default(true).describe("Send it for resources that have a `job` or `instance`."),
      })
      .prefault({})
      .describe("The series that carries a resource's attributes."),
    disable_scope_info: z.boolean().default(false).describe("Leave out the `otel_scope_*` labels."),
    send_metadata: z.boolean().default(false).describe("Send each metric's type and help text with its samples."),
    exponential_histograms: z
      .enum(["native", "classic", "both"])
      .optional()
      .describe(
        "Send exponential histograms as native histograms, under `classic_buckets`, or as both. Unset: `native`, with a warning.",
      ),
    resend_interval: positiveDuration
      .refine((ms) => ms >= 1000, "must be at least 1s")
      .optional()
      .describe("How often idle series are sent again. Unset: the aggregation interval, kept between 1s and 1m."),
    max_batch_size_bytes: z
      .int()
      .min(1)
      .default(3_000_000)
      .describe("The largest request before compression. A larger flush is split between series."),
    max_batch_request_parallelism: ignored(IN_ORDER),
    protobuf_message: z
      .literal("prometheus.WriteRequest", "is not supported: only protocol 1.0, prometheus.WriteRequest, is sent")
      .optional()
      .describe("Only `prometheus.WriteRequest`, which is protocol 1.0."),
    wal: unsupported("keep the queue on disk with a file_storage extension and sending_queue.storage"),
  })
  .superRefine((config, context) => {
    const problem = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
    if (config.http === undefined && config.endpoint === undefined) {
      problem("endpoint", "is required; write for example http://localhost:9090/api/v1/write");
    }
    if (config.http !== undefined) {
      if (config.http.endpoint === undefined) problem("http", "needs an endpoint");
      for (const key of ["endpoint", "headers", "tls", "auth", "proxy_url"] as const) {
        if (config[key] !== undefined) problem(key, "cannot stand beside http; move it into that block");
      }
    }
    if (keepsUtf8(config.translation_strategy)) {
      problem("translation_strategy", "needs protocol 2.0, which is not supported; choose an UnderscoreEscaping one");
    }
  });

export type RemoteWriteConfig = z.output<typeof schema>;

export function clientConfig(config: RemoteWriteConfig): HttpClientConfig & { readonly endpoint: string } {
  const client = config.http ?? config;
  return { ...client, endpoint: client.endpoint ?? "" };
}

export function deliveryConfig(config: RemoteWriteConfig): DeliveryConfig {
  const queue = config.sending_queue;
  const { enabled = queue.enabled, queue_size = queue.queue_size } = config.remote_write_queue ?? {};
  return {
    timeout: config.http?.timeout ?? config.timeout,
    retry_on_failure: config.retry_on_failure,
    sending_queue: { ...queue, enabled, queue_size },
  };
}

export function labelRules(config: RemoteWriteConfig): LabelRules {
  return {
    ...sharedRules(config),
    strictUnderscores: true,
    fixedLabels: config.external_labels,
    tagsWin: true,
    scopeInfo: !config.disable_scope_info,
    targetInfo: config.target_info.enabled ? "job_or_instance" : "never",
  };
}
