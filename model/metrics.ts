/**
 * The metric model: the shapes and enum values of `@opentelemetry/sdk-metrics`, plus Summary, which the SDK lacks.
 * They are declared here so that the SDK need not be loaded to move a batch.
 *
 * Everything is read-only. One batch is handed to every consumer, so a component that changes something makes new
 * objects for the part it changes and shares the rest.
 */

/** Seconds and nanoseconds since the Unix epoch. `[0, 0]` means "not set". */
export type HrTime = readonly [seconds: number, nanoseconds: number];

export type AttributeValue = string | number | boolean | readonly (string | number | boolean)[];

/**
 * An attribute set. A series keeps one such object for its life, so work that depends on it can be cached in a
 * `WeakMap`. The same object may serve several metrics, and two objects may hold equal attributes.
 * Keys are users' text, `__proto__` included: look them up with `getAttribute`.
 */
export type Attributes = Readonly<Record<string, AttributeValue>>;

export const DataPointType = { HISTOGRAM: 0, EXPONENTIAL_HISTOGRAM: 1, GAUGE: 2, SUM: 3, SUMMARY: 4 } as const;
export type DataPointType = (typeof DataPointType)[keyof typeof DataPointType];

/** The SDK's values. OTLP numbers them differently: delta 1, cumulative 2. */
export const Temporality = { DELTA: 0, CUMULATIVE: 1 } as const;
export type Temporality = (typeof Temporality)[keyof typeof Temporality];

export const ValueType = { INT: 0, DOUBLE: 1 } as const;
export type ValueType = (typeof ValueType)[keyof typeof ValueType];

/** Whole, non-negative bucket counts: an array, or a typed-array view on a flush. Copy it to keep it. */
export interface Counts extends ArrayLike<number>, Iterable<number> {}

export interface Histogram {
  readonly count: number;
  readonly sum: number;
  readonly min?: number;
  readonly max?: number;
  /** n inclusive upper bounds, strictly increasing, and n + 1 counts that add up to `count`. */
  readonly buckets: { readonly boundaries: readonly number[]; readonly counts: Counts };
}

/** Bucket `offset + i` covers the magnitudes (base^(offset + i), base^(offset + i + 1)], with base = 2^(2^-scale). */
export interface ExponentialBuckets {
  readonly offset: number;
  readonly bucketCounts: Counts;
}

export interface ExponentialHistogram {
  readonly count: number;
  readonly sum: number;
  readonly min?: number;
  readonly max?: number;
  readonly scale: number;
  readonly zeroCount: number;
  readonly positive: ExponentialBuckets;
  readonly negative: ExponentialBuckets;
}

export interface Summary {
  readonly count: number;
  readonly sum: number;
  /** The true extremes, which OTLP's Summary has no field for. */
  readonly min?: number;
  readonly max?: number;
  /** In the configured order, which may be unsorted and may repeat. */
  readonly quantiles: readonly { readonly quantile: number; readonly value: number }[];
}

export interface DataPoint<Value> {
  readonly startTime: HrTime;
  readonly endTime: HrTime;
  readonly attributes: Attributes;
  readonly value: Value;
  /** On a sample observed as `gauge`: how many samples it stands for (1 / sample rate). Absent means 1. */
  readonly weight?: number;
}

export type StatsdType = "counter" | "gauge" | "timing" | "histogram" | "distribution" | "set";

/** What the StatsD receiver knows of a metric and OTLP cannot say. Processors pass it on. */
export interface StatsdOrigin {
  /**
   * A Gauge of type `timing`, `histogram` or `distribution` holds samples: one point for each, not a last value. A Sum
   * of type `gauge` is the running total of an up-down counter.
   */
  readonly type: StatsdType;
  /** The name is a finished Prometheus name, as from a mapping rule: it gets no `_total` or unit suffix. */
  readonly finalName?: boolean;
  /** A mapping rule's `ttl`, which replaces an exporter's own expiry. */
  readonly ttlMs?: number;
  /** The receiver's `aggregation_interval`, for exporters that report rates. */
  readonly intervalMs?: number;
  /** The intervals end on multiples of `intervalMs`, for exporters that stamp them themselves. */
  readonly aligned?: boolean;
  /** `delta_to_cumulative` has seen this counter fall, so its total is no Prometheus counter. */
  readonly falls?: boolean;
}

/** Like an attribute set, one object for as long as the metric has series. */
export interface MetricDescriptor {
  readonly name: string;
  readonly description: string;
  readonly unit: string;
  readonly valueType: ValueType;
  readonly statsd?: StatsdOrigin;
}

interface MetricOf<Type extends DataPointType, Value> {
  readonly descriptor: MetricDescriptor;
  readonly dataPointType: Type;
  /** Gauges say cumulative. A delta Summary's count and sum cover one interval. */
  readonly aggregationTemporality: Temporality;
  /** A series may have several points: samples observed as `gauge`, and lines that carry their own timestamp. */
  readonly dataPoints: readonly DataPoint<Value>[];
}

export type GaugeMetric = MetricOf<typeof DataPointType.GAUGE, number>;
export type SumMetric = MetricOf<typeof DataPointType.SUM, number> & { readonly isMonotonic: boolean };
export type HistogramMetric = MetricOf<typeof DataPointType.HISTOGRAM, Histogram>;
export type ExponentialHistogramMetric = MetricOf<typeof DataPointType.EXPONENTIAL_HISTOGRAM, ExponentialHistogram>;
export type SummaryMetric = MetricOf<typeof DataPointType.SUMMARY, Summary>;
export type Metric = GaugeMetric | SumMetric | HistogramMetric | ExponentialHistogramMetric | SummaryMetric;

export interface Scope {
  readonly name: string;
  readonly version?: string;
  readonly schemaUrl?: string;
}

export interface ScopeMetrics {
  readonly scope: Scope;
  readonly metrics: readonly Metric[];
}

/** Interned like an attribute set. A sender that is kept apart is the attribute `client.address`. */
export interface Resource {
  readonly attributes: Attributes;
  readonly schemaUrl?: string;
}

export interface ResourceMetrics {
  readonly resource: Resource;
  readonly scopeMetrics: readonly ScopeMetrics[];
}

/** A large flush travels as several batches, so that its points never all exist at once. */
export interface Batch {
  readonly resourceMetrics: readonly ResourceMetrics[];
  /** More of the same interval follows. The batch that ends the interval lacks this, and may be empty. */
  readonly partial?: boolean;
  /** Which receiver's interval `partial` speaks of, in a pipeline that has several. Processors pass it on. */
  readonly source?: string;
}

export function countPoints(batch: Batch): number {
  let points = 0;
  for (const { scopeMetrics } of batch.resourceMetrics) {
    for (const { metrics } of scopeMetrics) {
      for (const metric of metrics) points += metric.dataPoints.length;
    }
  }
  return points;
}

/** Whether each point of the metric is a timer or histogram sample, so that none may replace another. */
export function holdsSamples(metric: Metric): boolean {
  const type = metric.descriptor.statsd?.type;
  return (
    metric.dataPointType === DataPointType.GAUGE &&
    (type === "timing" || type === "histogram" || type === "distribution")
  );
}
