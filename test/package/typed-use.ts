/** A user's program, which must type-check against the installed package. It is never run. */
import { OTLPMetricExporter } from "@opentelemetry/exporter-metrics-otlp-grpc";
import { PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import {
  type Agent,
  DataPointType,
  defineExporter,
  defineProcessor,
  definePushExporter,
  defineReceiver,
  duration,
  secret,
  startAgent,
  startMetricProducer,
  startReceiver,
  z,
} from "otel-statsd";

const schema = z.strictObject({ every: duration.prefault("1s"), token: secret });

const plugins = [
  defineReceiver({
    type: "r",
    schema,
    create: ({ every }, { logger }) => ({ start: () => logger.info(every.toFixed()) }),
  }),
  defineProcessor({ type: "p", schema, create: (_config, { next }) => ({ consume: (batch) => next.consume(batch) }) }),
  // @ts-expect-error An exporter must consume.
  defineExporter({ type: "e", schema, create: () => ({}) }),
  definePushExporter({
    type: "push",
    schema,
    create: ({ token }) => ({
      format: "push/1",
      encode: () => [{ body: Buffer.from(token.reveal()), points: 1 }],
      async send(_request, signal) {
        signal.throwIfAborted();
      },
    }),
  }),
];

const agent: Agent = await startAgent({ config: "config.yaml", plugins });
await agent.reload({ receivers: {} });

await startReceiver({
  consume(batch) {
    const [metric] = batch.resourceMetrics[0].scopeMetrics[0].metrics;
    if (metric.dataPointType === DataPointType.SUM) metric.dataPoints[0].value.toFixed();
    // @ts-expect-error Batches are read-only.
    metric.descriptor.name = "changed";
  },
});

const exporter = new OTLPMetricExporter();
new PeriodicExportingMetricReader({ exporter, metricProducers: [await startMetricProducer({ exporter })] });
