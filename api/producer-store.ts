/** What the receiver has flushed and a reader has yet to collect, and the totals of cumulative series. */
import { attributesKey } from "../model/attributes.ts";
import {
  type Attributes,
  type Batch,
  type DataPoint,
  DataPointType,
  type Scope,
  Temporality,
} from "../model/metrics.ts";
import { compareTimes, toHrTime } from "../model/time.ts";
import { addValues } from "../processors/shared/add.ts";
import { type SdkMetric, type SdkValue, sdkPoint, withoutSummary } from "./sdk-shapes.ts";

type Point = DataPoint<SdkValue>;

export interface StoreSettings {
  temporalityOf(metric: SdkMetric): Temporality;
  /** How long a cumulative series is reported after its last sample. */
  readonly staleAfterMs: number;
  readonly maxPoints: number;
}

interface HeldMetric {
  readonly scope: Scope;
  /** The metric without points, with the temporality that it is collected in. */
  readonly shape: SdkMetric;
  /** A gauge's points, which cannot be added up. */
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

  constructor(settings: StoreSettings) {
    this.#settings = settings;
  }

  add(batch: Batch, nowMs: number): void {
    for (const { resource, scopeMetrics } of batch.resourceMetrics) {
      for (const { scope, metrics } of scopeMetrics) {
        for (const metric of metrics.flatMap(withoutSummary))
          this.#addMetric(scope, metric, resource.attributes, nowMs);
      }
    }
  }

  /** Takes out all but the cumulative totals. `dropped` counts the points that found no room since the last time. */
  collect(nowMs: number): { scopeMetrics: { scope: Scope; metrics: SdkMetric[] }[]; dropped: number } {
    const scopes = new Map<string, { scope: Scope; metrics: SdkMetric[] }>();
    this.#points = 0;
    for (const [key, held] of this.#metrics) {
      const dataPoints = this.#takePoints(held, nowMs);
      this.#points += held.series.size;
      if (held.series.size === 0) this.#metrics.delete(key);
      if (dataPoints.length === 0) continue;
      const group = scopes.get(held.scope.name) ?? { scope: held.scope, metrics: [] };
      group.metrics.push({ ...held.shape, dataPoints } as SdkMetric);
      scopes.set(held.scope.name, group);
    }
    const dropped = this.#dropped;
    this.#dropped = 0;
    return { scopeMetrics: [...scopes.values()], dropped };
  }

  #addMetric(scope: Scope, metric: SdkMetric, resource: Attributes, nowMs: number): void {
    const isGauge = metric.dataPointType === DataPointType.GAUGE;
    const { name, unit, valueType } = metric.descriptor;
    const metricKey = JSON.stringify([scope.name, name, unit, valueType, metric.dataPointType]);
    let held = this.#metrics.get(metricKey);
    for (const given of metric.dataPoints) {
      const point = sdkPoint(given, resource);
      const key = isGauge ? "" : attributesKey(point.attributes);
      const known = held?.series.get(key);
      if (known === undefined && !this.#makeRoom()) continue;
      held ??= this.#hold(metricKey, scope, metric);
      if (isGauge) held.readings.push(point);
      else
        held.series.set(key, {
          point: known ? addPoints(known.point, point) : point,
          updatedMs: nowMs,
          collected: false,
        });
    }
  }

  #makeRoom(): boolean {
    const hasRoom = this.#points < this.#settings.maxPoints;
    if (hasRoom) this.#points++;
    else this.#dropped++;
    return hasRoom;
  }

  #hold(key: string, scope: Scope, metric: SdkMetric): HeldMetric {
    const shape = { ...metric, aggregationTemporality: this.#settings.temporalityOf(metric), dataPoints: [] };
    const held: HeldMetric = { scope, shape, readings: [], series: new Map() };
    this.#metrics.set(key, held);
    return held;
  }

  #takePoints(held: HeldMetric, nowMs: number): Point[] {
    const points = held.readings;
    held.readings = [];
    const endTime = toHrTime(nowMs);
    for (const [key, series] of held.series) {
      if (held.shape.aggregationTemporality === Temporality.DELTA) {
        points.push(series.point);
        held.series.delete(key);
      } else if (series.collected && nowMs - series.updatedMs >= this.#settings.staleAfterMs) {
        held.series.delete(key);
      } else {
        points.push({ ...series.point, endTime });
        series.collected = true;
      }
    }
    return points;
  }
}
