/** A push exporter written as a plugin would be, whose protocol a test controls. A request is one metric's values. */
import { onTestFinished } from "vitest";
import * as z from "zod";
import { deliveryKeys } from "../../exporters/delivery/config.ts";
import { createHttpClient } from "../../exporters/delivery/http-client.ts";
import { httpClientKeys } from "../../exporters/delivery/http-config.ts";
import { ExportError } from "../../exporters/delivery/protocol.ts";
import { createPushExporter } from "../../exporters/delivery/push-exporter.ts";
import { batchOf, gauge, point } from "../support/batches.ts";
import { recordingContext, startComponent } from "../support/context.ts";

export const SENT = "otelcol_exporter_sent_metric_points";
export const SEND_FAILED = "otelcol_exporter_send_failed_metric_points";
export const ENQUEUE_FAILED = "otelcol_exporter_enqueue_failed_metric_points";

export const QUICK_RETRY = { initial_interval: "1ms", max_interval: "5ms" };
export const SLOW_RETRY = { initial_interval: "1h", max_interval: "1h", max_elapsed_time: "0" };

export const down = () => Promise.reject(new Error("connection refused"));
export const hang = () => new Promise(() => {});
export const refuse = (options) => Promise.reject(new ExportError("refused", options));

/** One request for each argument: a value, or a list of values. */
function requestsOf(...requests) {
  return batchOf(
    requests.map((values) =>
      gauge(
        "g",
        [values].flat().map((value) => point(value)),
      ),
    ),
  );
}

export async function startPusher(config = {}, { answer = undefined, protocol = {}, ...options } = {}) {
  const backend = { attempts: [], received: [], closed: 0, answer };
  const base = {
    format: "test/1",
    *encode(batch) {
      for (const { dataPoints } of batch.resourceMetrics.flatMap((r) => r.scopeMetrics.flatMap((s) => s.metrics))) {
        yield { body: Buffer.from(dataPoints.map(({ value }) => value).join()), points: dataPoints.length };
      }
    },
    async send({ body }, signal) {
      const text = Buffer.from(body).toString();
      backend.attempts.push(text);
      const result = await backend.answer?.(text, signal);
      backend.received.push(text);
      return result;
    },
    close: () => void backend.closed++,
  };
  const factory = {
    kind: "exporter",
    type: "pusher",
    schema: z.strictObject(deliveryKeys()),
    create: (parsed, context) => createPushExporter(parsed, context, { ...base, ...protocol }),
  };
  const started = await startComponent(factory, { retry_on_failure: QUICK_RETRY, ...config }, options);
  return Object.assign(backend, started, {
    push: (...requests) => started.component.consume(requestsOf(...requests)),
    flush: () => started.component.flush(AbortSignal.timeout(20_000)),
  });
}

/** An HTTP client whose `post` sends the text "body". */
export function openClient(config, url, extensions = {}) {
  const { context } = recordingContext("http", extensions);
  const client = createHttpClient(z.strictObject(httpClientKeys).parse(config), context, url);
  onTestFinished(() => client.close());
  return {
    post: (signal = AbortSignal.timeout(20_000)) => client.post(Buffer.from("body"), {}, signal),
    close: () => client.close(),
  };
}
