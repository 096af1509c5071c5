// An exporter that posts counters and gauges as JSON, through the shared queue and retry.
import { definePushExporter, ExportError, secret, z } from "otel-statsd";

export default definePushExporter({
  type: "webhook",
  schema: z.strictObject({ url: z.url(), token: secret }),
  create: ({ url, token }, { metrics }) => ({
    format: "webhook-json/1",

    *encode(batch) {
      const all = batch.resourceMetrics
        .flatMap((r) => r.scopeMetrics)
        .flatMap((s) => s.metrics)
        .flatMap(({ descriptor, dataPoints }) => dataPoints.map(({ value }) => ({ name: descriptor.name, value })));
      const numbers = all.filter(({ value }) => typeof value === "number");
      metrics.dropped(all.length - numbers.length, "unsupported_type");
      if (numbers.length > 0) yield { body: Buffer.from(JSON.stringify(numbers)), points: numbers.length };
    },

    async send({ body }, signal) {
      const headers = { authorization: `Bearer ${token.reveal()}`, "content-type": "application/json" };
      const response = await fetch(url, { method: "POST", headers, body, signal });
      await response.body?.cancel();
      if (response.ok) return;
      throw new ExportError(`HTTP ${response.status}`, {
        retryable: response.status === 429 || response.status >= 500,
      });
    },
  }),
});
