/** The StatsD receiver as an OpenTelemetry `MetricProducer`, for an app's own metric reader. */
import type { InstrumentType, MetricProducer, PushMetricExporter, ScopeMetrics } from "@opentelemetry/sdk-metrics";
import type { Logger } from "../model/logger.ts";
import { DataPointType, Temporality } from "../model/metrics.ts";
import { steadyNowMs } from "../model/time.ts";
import { forPrometheus, prometheusWarning, TIMERS_AS_HISTOGRAMS } from "./producer-prometheus.ts";
import { ProducerStore } from "./producer-store.ts";
import { type EmbeddedOptions, startLoggingReceiver } from "./receiver.ts";
import type { SdkMetric } from "./sdk-shapes.ts";

export interface ProducerOptions extends EmbeddedOptions {
  /**
   * The exporter of the reader that will collect. The SDK does not tell a producer which temporality is wanted, so the
   * producer asks the exporter, as the reader does. Without one, totals are cumulative and gauges are repeated.
   */
  readonly exporter?: Pick<PushMetricExporter, "selectAggregationTemporality">;
  /**
   * The reader is the SDK's `PrometheusExporter`. Counters are then monotonic, and timers are histograms with fixed
   * bounds, which is what it can serve.
   */
  readonly prometheus?: boolean;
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
  const { logLevel, exporter, prometheus = false, staleAfterMs = 600_000 } = options;
  const config = prometheus ? { ...TIMERS_AS_HISTOGRAMS, ...options.config } : options.config;
  // With neither option, nothing tells whether the reader is the `PrometheusExporter`.
  const isReaderUnknown = exporter === undefined && options.prometheus === undefined;
  let logger: Logger;
  const warned = new Set<string>();
  const warn = (metric: SdkMetric): SdkMetric => {
    const warning = prometheusWarning(metric);
    if (warning !== undefined && !warned.has(warning)) logger.warn(warning, { metric: metric.descriptor.name });
    if (warning !== undefined) warned.add(warning);
    return metric;
  };
  const { emptyResource } = await import("@opentelemetry/resources");
  const store = new ProducerStore({
    temporalityOf: (metric) => exporter?.selectAggregationTemporality?.(instrumentOf(metric)) ?? Temporality.CUMULATIVE,
    staleAfterMs,
    maxPoints: MAX_POINTS,
    adapt: prometheus ? forPrometheus : isReaderUnknown ? warn : undefined,
    lastValues: prometheus ? "all" : exporter === undefined ? "gauges" : undefined,
  });
  const receiver = await startLoggingReceiver({ config, logLevel }, (batch, own) => {
    logger = own;
    store.add(batch, steadyNowMs());
  });
  return {
    addresses: receiver.addresses,
    shutdown: receiver.shutdown,
    async collect() {
      await receiver.flush();
      const { scopeMetrics, dropped } = store.collect(steadyNowMs(), Date.now());
      const negative = store.takeNegative();
      const errors = [
        dropped > 0 && `${dropped} StatsD points were dropped: ${MAX_POINTS} were held`,
        negative > 0 && `${negative} StatsD points were dropped: a counter never falls; map it with as: updown`,
      ];
      return {
        // The model is the SDK's own, but read-only.
        resourceMetrics: { resource: emptyResource(), scopeMetrics: scopeMetrics as unknown as ScopeMetrics[] },
        errors: errors.filter((message) => message !== false).map((message) => new Error(message)),
      };
    },
  };
}
