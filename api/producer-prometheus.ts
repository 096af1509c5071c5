/** What the SDK's `PrometheusExporter` needs of a producer's metrics, and warnings for when it may not get that. */
import { ClassicBuckets, DEFAULT_BOUNDS } from "../exporters/prometheus/store/classic-buckets.ts";
import {
  type DataPoint,
  DataPointType,
  type ExponentialHistogram,
  type Histogram,
  holdsSamples,
} from "../model/metrics.ts";
import type { SdkMetric } from "./sdk-shapes.ts";

const ADVICE = "With the SDK's PrometheusExporter, pass prometheus: true to startMetricProducer";
const PASS_EXPORTER = "With another exporter, pass it as exporter";

/** Timers are histograms unless the config says otherwise, since a scrape can show only one sample of a series. */
export const TIMERS_AS_HISTOGRAMS = {
  timer_histogram_mapping: ["timer", "histogram"].map((statsd_type) => ({ statsd_type, observer_type: "histogram" })),
};

let classic: ClassicBuckets | undefined;

function underFixedBounds(point: DataPoint<ExponentialHistogram>): DataPoint<Histogram> {
  classic ??= new ClassicBuckets(DEFAULT_BOUNDS);
  const { count, sum, min, max } = point.value;
  const counts = [...classic.count(point.value), count].map((atMost, i, all) => atMost - (all[i - 1] ?? 0));
  return { ...point, value: { count, sum, min, max, buckets: { boundaries: DEFAULT_BOUNDS, counts } } };
}

function isPlainCounter(metric: SdkMetric): boolean {
  return (
    metric.dataPointType === DataPointType.SUM && !metric.isMonotonic && metric.descriptor.statsd?.type === "counter"
  );
}

/** That exporter serves a sum as a counter only if it is monotonic, and knows no exponential histogram. */
export function forPrometheus(metric: SdkMetric): SdkMetric {
  if (metric.dataPointType === DataPointType.EXPONENTIAL_HISTOGRAM) {
    return { ...metric, dataPointType: DataPointType.HISTOGRAM, dataPoints: metric.dataPoints.map(underFixedBounds) };
  }
  return isPlainCounter(metric) ? ({ ...metric, isMonotonic: true } as SdkMetric) : metric;
}

/** What that exporter would get wrong of the metric as it is, if anything. */
export function prometheusWarning(metric: SdkMetric): string | undefined {
  const advise = (fault: string, key: string): string =>
    `${ADVICE}, or set ${key}; otherwise ${fault}. ${PASS_EXPORTER}`;
  if (isPlainCounter(metric)) return advise("counters are served as gauges", "is_monotonic_counter: true");
  if (metric.dataPointType !== DataPointType.EXPONENTIAL_HISTOGRAM && !holdsSamples(metric)) return undefined;
  const fault = holdsSamples(metric) ? "a timer's samples repeat one series" : "timers are served with no samples";
  return advise(fault, "observer_type: histogram with explicit_buckets");
}
