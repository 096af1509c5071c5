/** What kind of family a metric makes, and whether a point may change its series. */
import { attributesKey } from "../../../model/attributes.ts";
import {
  type Attributes,
  type DataPoint,
  DataPointType,
  type Metric,
  type MetricDescriptor,
  type Summary,
  Temporality,
} from "../../../model/metrics.ts";
import { toEpochMs } from "../../../model/time.ts";
import type { DropReason } from "./drops.ts";
import type { Family } from "./family.ts";
import type { FamilyKind } from "./names.ts";
import type { Origin } from "./origin.ts";
import type { Arrival, Series } from "./series.ts";

/** Every distribution has a count, which is all that is read here. */
export type Point = DataPoint<number | Pick<Summary, "count">>;

/** Up to here counts, and the differences between buckets that a native histogram carries, are exact. */
const MAX_COUNT = 2 ** 52;

export function kindOf(metric: Metric): FamilyKind {
  switch (metric.dataPointType) {
    case DataPointType.SUM: {
      const { statsd } = metric.descriptor;
      return metric.isMonotonic || (statsd?.type === "counter" && !statsd.falls) ? "counter" : "gauge";
    }
    case DataPointType.GAUGE:
      return "gauge";
    case DataPointType.SUMMARY:
      return "summary";
    case DataPointType.HISTOGRAM:
      return "histogram";
    case DataPointType.EXPONENTIAL_HISTOGRAM:
      return "exponential";
  }
}

export function isObserved({ statsd }: MetricDescriptor): boolean {
  return statsd?.type === "timing" || statsd?.type === "histogram" || statsd?.type === "distribution";
}

export function isDelta(metric: Metric): boolean {
  return metric.dataPointType !== DataPointType.GAUGE && metric.aggregationTemporality === Temporality.DELTA;
}

/**
 * Whether `metric` is what `family` was before its observer changed, as in a reload: the same StatsD metric, and
 * wholly later than all that the family holds. Two receivers that disagree overlap in time, so they do not take turns.
 * A counter that has fallen succeeds what it was until then.
 */
export function succeeds(metric: Metric, family: Family): boolean {
  const [{ name, statsd }, { startTime, endTime }] = [metric.descriptor, metric.dataPoints[0]];
  if (statsd === undefined || name !== family.descriptor.name) return false;
  if (statsd.falls) return family.kind === "counter";
  const sinceMs = isDelta(metric) ? toEpochMs(startTime) : toEpochMs(endTime) - 1;
  return family.series().every((series) => series.descriptor.statsd?.type === statsd.type && series.timeMs <= sinceMs);
}

const sameAttributes = (a: Attributes, b: Attributes): boolean => a === b || attributesKey(a) === attributesKey(b);

function sameStream(series: Series, metric: Metric, point: Point, origin: Origin): boolean {
  return (
    series.descriptor.name === metric.descriptor.name &&
    sameAttributes(series.attributes, point.attributes) &&
    sameAttributes(series.arrival.origin.resource.attributes, origin.resource.attributes)
  );
}

/** Why a point cannot go into its series, or into a new one if there is none. */
export function refusal(
  series: Series | undefined,
  kind: FamilyKind,
  metric: Metric,
  point: Point,
  { origin, epochMs }: Arrival,
): DropReason | undefined {
  const delta = isDelta(metric);
  // A series that is ahead of the clock was written before the clock was set back.
  const older = series !== undefined && toEpochMs(point.endTime) < series.timeMs && series.timeMs <= epochMs;
  if (older && !delta) return "out_of_order";
  if (metric.dataPointType === DataPointType.GAUGE) return undefined;

  const amount = typeof point.value === "number" ? point.value : point.value.count;
  const total = delta && series !== undefined ? series.total + amount : amount;
  if (typeof point.value === "number" ? !Number.isFinite(total) : !(amount >= 0 && total <= MAX_COUNT)) {
    return "out_of_range";
  }
  if (kind === "counter" && amount < 0) return "negative_counter";
  if (series === undefined || (delta && series.startMs === undefined)) return undefined;

  // Totals of two streams would overwrite each other, and every fall would read as a reset.
  if (!sameStream(series, metric, point, origin)) return "stream_conflict";
  const fell = kind === "counter" && total < series.total && toEpochMs(point.startTime) === series.startMs;
  return fell && series.startMs !== 0 ? "negative_counter" : undefined;
}
