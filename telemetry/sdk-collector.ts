/** Collects the registry through the OpenTelemetry SDK. Import it on first use: the SDK costs memory and start time. */
import { resourceFromAttributes } from "@opentelemetry/resources";
import {
  AggregationTemporality,
  InstrumentType,
  MeterProvider,
  MetricReader,
  type ResourceMetrics,
} from "@opentelemetry/sdk-metrics";
import { VERSION } from "../config/package.ts";
import type { Logger } from "../model/logger.ts";
import type { Family, MetricRegistry } from "./metric-registry.ts";

/** What every reader of the agent's own metrics works from. */
export interface MetricSource {
  readonly registry: MetricRegistry;
  readonly resource: Readonly<Record<string, string | number | boolean>>;
  readonly logger: Logger;
}

export type Collect = () => Promise<ResourceMetrics>;

class OnDemandReader extends MetricReader {
  protected async onShutdown(): Promise<void> {}
  protected async onForceFlush(): Promise<void> {}
}

export function createCollector({ registry, resource, logger }: MetricSource, { delta = false } = {}): Collect {
  const reader = new OnDemandReader({
    // Read as cumulative, a gauge's series would be repeated for ever after its component has gone.
    aggregationTemporalitySelector: (type) =>
      delta || type === InstrumentType.OBSERVABLE_GAUGE
        ? AggregationTemporality.DELTA
        : AggregationTemporality.CUMULATIVE,
  });
  const provider = new MeterProvider({ resource: resourceFromAttributes(resource), readers: [reader] });
  const meter = provider.getMeter("otel-statsd", VERSION);
  const observed = new Set<Family>();

  function guarded(read: () => void): void {
    try {
      read();
    } catch (error) {
      logger.warnLimited("Could not read one of the agent's own metrics", { error });
    }
  }

  function observe(family: Family): void {
    observed.add(family);
    const create = family.type === "counter" ? "createObservableCounter" : "createObservableGauge";
    meter[create](family.name, { description: family.description, unit: family.unit }).addCallback((result) => {
      for (const read of family.readers) guarded(() => read((value, labels) => result.observe(value, labels)));
    });
  }

  async function collect(): Promise<ResourceMetrics> {
    for (const refresh of registry.refreshers) guarded(refresh);
    for (const family of registry.families()) if (!observed.has(family)) observe(family);
    return (await reader.collect()).resourceMetrics;
  }

  // Collections that overlap would take each other's gauge readings.
  let latest: Promise<ResourceMetrics> | undefined;
  return () => {
    latest = latest === undefined ? collect() : latest.then(collect, collect);
    return latest;
  };
}
