/** What the receiver has flushed and a reader has yet to collect, and the totals of cumulative series. */
import { attributesKey } from "../model/attributes.ts";
import {
  type Attributes,
  type Batch,
  type DataPoint,
  DataPointType,
  type HrTime,
  holdsSamples,
  type Scope,
  Temporality,
} from "../model/metrics.ts";
import { compareTimes, toHrTime } from "../model/time.ts";
import { addValues } from "../processors/shared/add.ts";
import { type SdkMetric, type SdkValue, sdkPoint, withFittingType, withoutSummary } from "./sdk-shapes.ts";

type Point = DataPoint<SdkValue>;

export interface StoreSettings {
  temporalityOf(metric: SdkMetric): Temporality;
  /** How long a cumulative series is reported after its last sample. */
  readonly staleAfterMs: number;
  readonly maxPoints: number;
  /** Gives each metric the shape in which it is held. */
  adapt?(metric: SdkMetric): SdkMetric;
  /**
   * What has one point for each series in a collection: `gauges`, which are then repeated like totals, or `all`, which
   * adds timers' samples.
   */
  readonly lastValues?: "gauges" | "all";
}

/** How a point joins its series. A `reading` has no series, and is collected once beside any others. */
type Joining = "add" | "replace" | "reading";

interface HeldMetric {
  readonly scope: Scope;
  /** The metric without points, with the temporality that it is collected in. */
  readonly shape: SdkMetric;
  /** Whether a series is collected again while it has no new point. */
  readonly repeats: boolean;
  /** A gauge's points, where each is collected. */
  readings: Point[];
  readonly series: Map<string, { point: Point; updatedMs: number; collected: boolean }>;
}

function addPoints(a: Point, b: Point): Point {
  const value = addValues(a.value, b.value) as SdkValue;
  const endTime = compareTimes(a.endTime, b.endTime) > 0 ? a.endTime : b.endTime;
  return { startTime: a.startTime, endTime, attributes: a.attributes, value };
}

export class ProducerStore {
  readonly #settings: StoreSettings;
  readonly #metrics = new Map<string, HeldMetric>();
  #points = 0;
  #dropped = 0;
  #negative = 0;

  constructor(settings: StoreSettings) {
    this.#settings = settings;
  }

  add(batch: Batch, nowMs: number): void {
    for (const { resource, scopeMetrics } of batch.resourceMetrics) {
      for (const { scope, metrics } of scopeMetrics) {
        for (const metric of metrics.flatMap(withoutSummary))
          this.#addMetric(scope, this.#settings.adapt?.(metric) ?? metric, resource.attributes, nowMs);
      }
    }
  }

  /** How many points were left out since the last call because they would have made a counter fall. */
  takeNegative(): number {
    const negative = this.#negative;
    this.#negative = 0;
    return negative;
  }

  /**
   * Takes out all but what is repeated. `dropped` counts the points that found no room since the last time. `nowMs`
   * ages series, as in `add`, and `clockMs` stamps them.
   */
  collect(nowMs: number, clockMs = nowMs): { scopeMetrics: { scope: Scope; metrics: SdkMetric[] }[]; dropped: number } {
    const scopes = new Map<string, { scope: Scope; metrics: SdkMetric[] }>();
    this.#points = 0;
    for (const [key, held] of this.#metrics) {
      const dataPoints = this.#takePoints(held, nowMs, toHrTime(clockMs));
      this.#points += held.series.size;
      if (held.series.size === 0) this.#metrics.delete(key);
      if (dataPoints.length === 0) continue;
      const group = scopes.get(held.scope.name) ?? { scope: held.scope, metrics: [] };
      group.metrics.push(withFittingType({ ...held.shape, dataPoints } as SdkMetric));
      scopes.set(held.scope.name, group);
    }
    const dropped = this.#dropped;
    this.#dropped = 0;
    return { scopeMetrics: [...scopes.values()], dropped };
  }

  #addMetric(scope: Scope, metric: SdkMetric, resource: Attributes, nowMs: number): void {
    const joins = this.#joinsOf(metric);
    const isCounter = metric.dataPointType === DataPointType.SUM && metric.isMonotonic;
    const { name, unit, valueType } = metric.descriptor;
    const metricKey = JSON.stringify([scope.name, name, unit, valueType, metric.dataPointType, joins]);
    let held = this.#metrics.get(metricKey);
    for (const given of metric.dataPoints) {
      if (isCounter && (given.value as number) < 0) {
        this.#negative++;
        continue;
      }
      const point = sdkPoint(given, resource);
      const key = joins === "reading" ? "" : attributesKey(point.attributes);
      const known = held?.series.get(key);
      if (known === undefined && !this.#makeRoom()) continue;
      held ??= this.#hold(metricKey, scope, metric, joins);
      const joined = known && joins === "add" ? addPoints(known.point, point) : point;
      if (joins === "reading") held.readings.push(point);
      else held.series.set(key, { point: joined, updatedMs: nowMs, collected: false });
    }
  }

  #joinsOf(metric: SdkMetric): Joining {
    if (metric.dataPointType !== DataPointType.GAUGE) {
      return metric.aggregationTemporality === Temporality.DELTA ? "add" : "replace";
    }
    const { lastValues } = this.#settings;
    return lastValues === "all" || (lastValues === "gauges" && !holdsSamples(metric)) ? "replace" : "reading";
  }

  #makeRoom(): boolean {
    const hasRoom = this.#points < this.#settings.maxPoints;
    if (hasRoom) this.#points++;
    else this.#dropped++;
    return hasRoom;
  }

  #hold(key: string, scope: Scope, metric: SdkMetric, joins: Joining): HeldMetric {
    // An up-down counter arrives as a total, and stays one whatever the exporter prefers for counters.
    const aggregationTemporality = joins === "replace" ? Temporality.CUMULATIVE : this.#settings.temporalityOf(metric);
    // A set's count belongs to one interval.
    const repeats = aggregationTemporality === Temporality.CUMULATIVE && metric.descriptor.statsd?.type !== "set";
    const shape = { ...metric, aggregationTemporality, dataPoints: [] };
    const held: HeldMetric = { scope, shape, repeats, readings: [], series: new Map() };
    this.#metrics.set(key, held);
    return held;
  }

  #takePoints(held: HeldMetric, nowMs: number, endTime: HrTime): Point[] {
    const points = held.readings;
    held.readings = [];
    for (const [key, series] of held.series) {
      if (!held.repeats) {
        points.push(series.point);
        held.series.delete(key);
      } else if (series.collected && nowMs - series.updatedMs >= this.#settings.staleAfterMs) {
        held.series.delete(key);
      } else {
        // A start from before the clock was set back would lie after the end.
        if (compareTimes(series.point.startTime, endTime) > 0) series.point = { ...series.point, startTime: endTime };
        points.push({ ...series.point, endTime });
        series.collected = true;
      }
    }
    return points;
  }
}
