// Prints every point that the StatsD receiver flushes, until Ctrl-C.
import { startReceiver } from "otel-statsd";

const receiver = await startReceiver({
  config: { endpoint: process.env.STATSD_ENDPOINT ?? "localhost:8125", aggregation_interval: "10s" },
  consume(batch) {
    const metrics = batch.resourceMetrics.flatMap((r) => r.scopeMetrics).flatMap((s) => s.metrics);
    for (const { descriptor, dataPoints } of metrics) {
      for (const { attributes, value } of dataPoints) console.log(descriptor.name, JSON.stringify(attributes), value);
    }
  },
});

process.once("SIGINT", () => receiver.shutdown());
console.log("listening on", receiver.addresses().join(" "));
