// Ships StatsD metrics together with the app's own, until Ctrl-C. OTEL_EXPORTER_OTLP_* variables set up the exporter.
import { OTLPMetricExporter } from "@opentelemetry/exporter-metrics-otlp-grpc";
import { MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { startMetricProducer } from "otel-statsd";

const exporter = new OTLPMetricExporter();
const statsd = await startMetricProducer({
  exporter,
  config: {
    endpoint: process.env.STATSD_ENDPOINT ?? "localhost:8125",
    timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }],
  },
});
const reader = new PeriodicExportingMetricReader({ exporter, metricProducers: [statsd] });
const provider = new MeterProvider({ readers: [reader] });

provider.getMeter("shop").createCounter("app.starts").add(1);

process.once("SIGINT", async () => {
  await statsd.shutdown();
  await provider.shutdown();
});
console.log("listening on", statsd.addresses().join(" "));
