/** The StatsD receiver as an OpenTelemetry `MetricProducer`, for an app's own metric reader. */
import type { InstrumentType, MetricProducer, PushMetricExporter, ScopeMetrics } from "@opentelemetry/sdk-metrics";
import { DataPointType, Temporality } from "../model/metrics.ts";
import { ProducerStore } from "./producer-store.ts";
import { type EmbeddedOptions, startReceiver } from "./receiver.ts";
import type { SdkMetric } from "./sdk-shapes.ts";

export interface ProducerOptions extends EmbeddedOptions {
  /**
   * The exporter of the reader that will collect. The SDK does not tell a producer which temporality is wanted, so the
   * producer asks the exporter, as the reader does. Without one, totals are cumulative.
   */
  readonly exporter?: Pick<PushMetricExporter, "selectAggregationTemporality">;
  /** How long a cumulative series is reported after its last sample. The default is ten minutes. */
  readonly staleAfterMs?: number;
}

/** It serves one reader: each collection takes what has arrived since the one before. */
export interface StatsdProducer extends MetricProducer {
  /** Stops listening. The next collection, such as the one in the meter provider's shutdown, takes what is left. */
  shutdown(): Promise<void>;
  addresses(): string[];
}

/** The most series and gauge readings that are held between collections. */
const MAX_POINTS = 1_000_000;

/** The SDK's enum values, spelled out so that this module need not load the SDK. */
function instrumentOf({ dataPointType }: SdkMetric): InstrumentType {
  const name =
    dataPointType === DataPointType.GAUGE ? "GAUGE" : dataPointType === DataPointType.SUM ? "COUNTER" : "HISTOGRAM";
  return name as InstrumentType;
}

/** Resolves once the receiver listens, or rejects with a `ConfigError`. */
export async function startMetricProducer(options: ProducerOptions = {}): Promise<StatsdProducer> {
  const { config, logLevel, exporter, staleAfterMs = 600_000 } = options;
  const { emptyResource } = await import("@opentelemetry/resources");
  const store = new ProducerStore({
    temporalityOf: (metric) => exporter?.selectAggregationTemporality?.(instrumentOf(metric)) ?? Temporality.CUMULATIVE,
    staleAfterMs,
    maxPoints: MAX_POINTS,
  });
  const receiver = await startReceiver({ config, logLevel, consume: (batch) => store.add(batch, Date.now()) });
  return {
    addresses: receiver.addresses,
    shutdown: receiver.shutdown,
    async collect() {
      await receiver.flush();
      const { scopeMetrics, dropped } = store.collect(Date.now());
      return {
        // The model is the SDK's own, but read-only.
        resourceMetrics: { resource: emptyResource(), scopeMetrics: scopeMetrics as unknown as ScopeMetrics[] },
        errors: dropped === 0 ? [] : [new Error(`${dropped} StatsD points were dropped: ${MAX_POINTS} were held`)],
      };
    },
  };
}
