import {
  type Attributes,
  type Batch,
  type DataPoint,
  DataPointType,
  type HrTime,
  type Metric,
  type Resource,
  type Scope,
  Temporality,
} from "../../../model/metrics.ts";
import { compareTimes, NO_TIME, toHrTime } from "../../../model/time.ts";
import { type Chunk, Timed } from "../../worker/aggregate/chunk.ts";
import { type Aggregation, Kind } from "../../worker/aggregate/profile.ts";
import { ChunkReader, EMPTY_CHUNK } from "./chunk-reader.ts";
import type { Directory, KnownMetric } from "./directory.ts";
import { MetricList, type Points } from "./metric-list.ts";

const POINT_TYPES: Readonly<Record<Kind, DataPointType>> = {
  [Kind.COUNTER]: DataPointType.SUM,
  [Kind.TEXT_COUNTS]: DataPointType.SUM,
  [Kind.UPDOWN]: DataPointType.SUM,
  [Kind.AGGREGATES]: DataPointType.GAUGE,
  [Kind.GAUGE]: DataPointType.GAUGE,
  [Kind.SET]: DataPointType.GAUGE,
  [Kind.SAMPLES]: DataPointType.GAUGE,
  [Kind.SUMMARY]: DataPointType.SUMMARY,
  [Kind.EXPONENTIAL]: DataPointType.EXPONENTIAL_HISTOGRAM,
  [Kind.EXPLICIT]: DataPointType.HISTOGRAM,
};

export function toMetric({ descriptor, profile: { aggregation } }: KnownMetric, dataPoints: Points): Metric {
  const dataPointType = POINT_TYPES[aggregation.kind];
  if (aggregation.kind === Kind.UPDOWN) {
    const aggregationTemporality = Temporality.CUMULATIVE;
    return { descriptor, dataPointType, aggregationTemporality, dataPoints, isMonotonic: false } as Metric;
  }
  const aggregationTemporality = dataPointType === DataPointType.GAUGE ? Temporality.CUMULATIVE : Temporality.DELTA;
  const metric =
    "monotonic" in aggregation
      ? { descriptor, dataPointType, aggregationTemporality, dataPoints, isMonotonic: aggregation.monotonic }
      : { descriptor, dataPointType, aggregationTemporality, dataPoints };
  // The kind decided both the type above and what the points' values are.
  return metric as Metric;
}

/** A gauge has no start, and a running total keeps its first, unless the clock has since been set back before it. */
function startOf(metric: KnownMetric, intervalStart: HrTime): HrTime {
  const { kind } = metric.profile.aggregation;
  if (kind !== Kind.UPDOWN) return POINT_TYPES[kind] === DataPointType.GAUGE ? NO_TIME : intervalStart;
  if (metric.since === undefined || compareTimes(metric.since, intervalStart) > 0) metric.since = intervalStart;
  return metric.since;
}

/** The points of lines with a timestamp have few times between them, all whole seconds, and share the objects. */
function timeOf(epochMs: number, timestamps: Map<number, HrTime>): HrTime {
  const seconds = epochMs / 1000;
  if (!Number.isInteger(seconds)) return toHrTime(epochMs);
  const time = timestamps.get(seconds) ?? toHrTime(epochMs);
  timestamps.set(seconds, time);
  return time;
}

function readValue(reader: ChunkReader, aggregation: Aggregation): unknown {
  switch (aggregation.kind) {
    case Kind.EXPONENTIAL:
      return reader.exponentialHistogram();
    case Kind.EXPLICIT:
      return reader.histogram(aggregation.bounds);
    case Kind.SUMMARY:
      return reader.summary(aggregation.quantiles);
    default:
      return reader.number();
  }
}

/** Each text becomes the attribute `value`. The texts that were too rare to keep share an overflow point. */
function* readTexts(reader: ChunkReader, attributes: Attributes): Generator<[Attributes, number]> {
  for (let left = reader.integer(); left > 0; left--) yield [{ ...attributes, value: reader.text() }, reader.number()];
  const rest = reader.number();
  if (rest !== 0) yield [{ ...attributes, "otel.metric.overflow": true }, rest];
}

/** Turns chunks into a batch, with one scope for each resource and one metric for each name and kind. */
export class BatchBuilder {
  /**
   * Nothing reads these. A full collection that finds no instance of a class forgets its shape, and V8 then discards
   * all code that was compiled for it. Between flushes there would be none.
   */
  static readonly shapes = [new ChunkReader(EMPTY_CHUNK), new MetricList()];
  readonly #directory: Directory;
  #resources = new Map<Resource, MetricList>();

  constructor(directory: Directory) {
    this.#directory = directory;
  }

  get isEmpty(): boolean {
    return this.#resources.size === 0;
  }

  /** `start` and `end` bound the interval. */
  add(chunk: Chunk, start: HrTime, end: HrTime): void {
    this.#directory.learn(chunk);
    this.#addTimed(chunk.timed, start);
    const reader = new ChunkReader(chunk);
    while (reader.hasMore) {
      const metric = this.#directory.metricOf(reader.integer());
      const tagSet = reader.integer();
      const attributes = this.#directory.attributesOf(tagSet);
      const { aggregation } = metric.profile;
      const startTime = startOf(metric, start);
      if (aggregation.kind === Kind.TEXT_COUNTS) {
        for (const [own, value] of readTexts(reader, attributes))
          this.#addPoint(metric, tagSet, { startTime, endTime: end, attributes: own, value });
      } else if (aggregation.kind === Kind.AGGREGATES) {
        for (const part of metric.parts ?? []) {
          const point = { startTime: startOf(part, start), endTime: end, attributes, value: reader.number() };
          // Samples whose reciprocals cancel out have no harmonic mean.
          if (Number.isFinite(point.value)) this.#addPoint(part, tagSet, point);
        }
      } else {
        this.#addPoint(metric, tagSet, { startTime, endTime: end, attributes, value: readValue(reader, aggregation) });
      }
    }
    this.#directory.forget(chunk);
  }

  /** Gives what has been added, and starts afresh. */
  take(scope: Scope, partial: boolean): Batch {
    const resourceMetrics = Array.from(this.#resources, ([resource, { metrics }]) => ({
      resource,
      scopeMetrics: [{ scope, metrics }],
    }));
    // A cleared map stays linked to its next table, which would carry every batch into the old generation.
    this.#resources = new Map();
    return partial ? { resourceMetrics, partial } : { resourceMetrics };
  }

  #addTimed(timed: Float64Array, intervalStart: HrTime): void {
    const timestamps = new Map<number, HrTime>();
    for (let at = 0; at < timed.length; at += Timed.STRIDE) {
      const metric = this.#directory.metricOf(timed[at + Timed.METRIC] | 0);
      const tagSet = timed[at + Timed.TAG_SET] | 0;
      const endTime = timeOf(timed[at + Timed.TIME], timestamps);
      // A line's own timestamp usually lies before the interval, and a point must not end before it starts.
      const earliest = compareTimes(intervalStart, endTime) < 0 ? intervalStart : endTime;
      const startTime = metric.profile.aggregation.kind === Kind.COUNTER ? earliest : NO_TIME;
      const attributes = this.#directory.attributesOf(tagSet);
      const point = { startTime, endTime, attributes, value: timed[at + Timed.VALUE] };
      const weight = timed[at + Timed.WEIGHT];
      this.#addPoint(metric, tagSet, weight === 1 ? point : { ...point, weight });
    }
  }

  #addPoint(metric: KnownMetric, tagSet: number, point: DataPoint<unknown>): void {
    const resource = this.#directory.resourceOf(tagSet);
    let list = this.#resources.get(resource);
    if (list === undefined) {
      list = new MetricList();
      this.#resources.set(resource, list);
    }
    const points = list.pointsOf(metric.id, metric.descriptor);
    // Many metrics have one point, and pushing onto an empty array would reserve room for seventeen.
    if (points === undefined) list.add(metric.id, toMetric(metric, [point]));
    else points.push(point);
  }
}
