// A receiver, a processor and an exporter. Run: otel-statsd --plugin ./plugin.mjs --config plugin.yaml
import {
  DataPointType,
  defineExporter,
  defineProcessor,
  defineReceiver,
  duration,
  Temporality,
  ValueType,
  z,
} from "otel-statsd";

export const heartbeat = defineReceiver({
  type: "heartbeat",
  schema: z.strictObject({ interval: duration.prefault("10s") }),
  create({ interval }, { next }) {
    let timer;
    function beat() {
      const now = [Math.floor(Date.now() / 1000), 0];
      const metric = {
        descriptor: { name: "heartbeat", description: "", unit: "", valueType: ValueType.INT },
        dataPointType: DataPointType.GAUGE,
        aggregationTemporality: Temporality.CUMULATIVE,
        dataPoints: [{ startTime: now, endTime: now, attributes: {}, value: 1 }],
      };
      const scopeMetrics = [{ scope: { name: "heartbeat" }, metrics: [metric] }];
      next.consume({ resourceMetrics: [{ resource: { attributes: {} }, scopeMetrics }] });
    }
    return {
      start() {
        timer = setInterval(beat, interval);
      },
      shutdown: () => clearInterval(timer),
    };
  },
});

export const prefix = defineProcessor({
  type: "prefix",
  schema: z.strictObject({ text: z.string() }),
  create({ text }, { next }) {
    // Batches are shared and read-only: copy what changes.
    const rename = (metric) => ({
      ...metric,
      descriptor: { ...metric.descriptor, name: text + metric.descriptor.name },
    });
    const inScope = (scope) => ({ ...scope, metrics: scope.metrics.map(rename) });
    const inResource = (resource) => ({ ...resource, scopeMetrics: resource.scopeMetrics.map(inScope) });
    return { consume: (batch) => next.consume({ ...batch, resourceMetrics: batch.resourceMetrics.map(inResource) }) };
  },
});

export const names = defineExporter({
  type: "names",
  schema: z.strictObject({}),
  create: () => ({
    consume(batch) {
      const metrics = batch.resourceMetrics.flatMap((r) => r.scopeMetrics).flatMap((s) => s.metrics);
      for (const { descriptor } of metrics) console.log(descriptor.name);
    },
  }),
});
