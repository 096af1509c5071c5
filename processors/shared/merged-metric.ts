/** One metric's points, of which those with the same attributes and time become one as they are added. */
import { attributesKey } from "../../model/attributes.ts";
import { type Attributes, DataPointType, holdsSamples, type Metric, ValueType } from "../../model/metrics.ts";
import { compareTimes } from "../../model/time.ts";
import { addValues } from "./add.ts";
import { canonical, canonicalIfKnown, fingerprint, standFor } from "./cache.ts";
import { fit, type Point, pointsOf, withAttributes, withPoints } from "./edit.ts";

/** How the numbers of identical points become one. Distributions are always added. */
export const AGGREGATIONS = ["sum", "mean", "min", "max", "count", "median"] as const;
export type Aggregation = (typeof AGGREGATIONS)[number];

/** Estimates for a held point with its place in the index, and for what a distribution adds to that. */
export const POINT_BYTES = 200;
export const DISTRIBUTION_BYTES = 600;
const NUMBER_BYTES = 12;

type Fold = (a: number, b: number) => number;

const add: Fold = (a, b) => a + b;
const last: Fold = (_, b) => b;
const FOLDS: Record<Aggregation, Fold> = {
  sum: add,
  mean: add,
  min: Math.min,
  max: Math.max,
  count: last,
  median: last,
};

/** What the receiver would have made of one series. Sets may overlap, so the largest is all that is certain. */
function foldAsOneSeries(metric: Metric): Fold {
  // A counter that has been made a gauge still holds an interval's total.
  if (metric.dataPointType === DataPointType.SUM || metric.descriptor.statsd?.type === "counter") return add;
  return metric.descriptor.statsd?.type === "set" ? Math.max : last;
}

/** A point that has met an identical one. */
interface Merged {
  readonly attributes: Attributes;
  readonly endTime: Point["endTime"];
  startTime: Point["startTime"];
  value: Point["value"];
  count: number;
  /** Only a median needs every number. */
  readonly values: number[] | undefined;
}

export class MergedMetric {
  /** An estimate of the memory that the points take. */
  bytes = 0;
  /** How many points have gone into an identical one. */
  merged = 0;
  #model: Metric;
  readonly #aggregation: Aggregation | undefined;
  readonly #fold: Fold;
  readonly #points: (Point | Merged)[] = [];
  /** Places in `#points`, by fingerprint. A point that finds its fingerprint taken by another goes by its full text. */
  readonly #places = new Map<number | string, number>();

  /** Without an aggregation, the points merge as if they had been one series all along. */
  constructor(model: Metric, aggregation: Aggregation | undefined) {
    this.#model = withPoints(model, []);
    this.#aggregation = aggregation;
    this.#fold = aggregation ? FOLDS[aggregation] : foldAsOneSeries(model);
  }

  get name(): string {
    return this.#model.descriptor.name;
  }

  /** The metric must have the `metricKey` of the first. Samples all stay. */
  add(metric: Metric): void {
    if (metric.descriptor.valueType === ValueType.DOUBLE && this.#model.descriptor.valueType === ValueType.INT) {
      this.#model = withPoints(metric, []);
    }
    const areSamples = holdsSamples(metric);
    for (const point of pointsOf(metric)) {
      if (areSamples) this.#keep(point);
      else if (!this.#addAt(fingerprint(point.attributes), point)) {
        this.#addAt(`${point.endTime.join()}${attributesKey(point.attributes)}`, point);
      }
    }
  }

  result(): Metric {
    if (holdsSamples(this.#model)) return withPoints(this.#model, this.#points);
    const points = this.#points.map((held) => this.#finish(held));
    return withPoints(this.#model, points);
  }

  #keep(point: Point): void {
    this.#points.push(point);
    this.bytes += typeof point.value === "number" ? POINT_BYTES : POINT_BYTES + DISTRIBUTION_BYTES;
  }

  /** False if the key belongs to a point that is not identical. */
  #addAt(key: number | string, point: Point): boolean {
    const place = this.#places.get(key);
    if (place === undefined) {
      this.#places.set(key, this.#points.length);
      this.#keep(point);
      if (typeof key === "string") this.bytes += key.length;
      return true;
    }
    const held = this.#points[place];
    if (compareTimes(held.endTime, point.endTime) !== 0 || !areEqual(held.attributes, point.attributes)) return false;
    const merged = "count" in held ? held : this.#begin(held);
    this.#points[place] = merged;
    standFor(point.attributes, merged.attributes);
    if (compareTimes(point.startTime, merged.startTime) < 0) merged.startTime = point.startTime;
    if (typeof point.value !== "number") merged.value = addValues(merged.value, point.value);
    else {
      merged.value = this.#fold(merged.value as number, point.value);
      if (merged.values?.push(point.value)) this.bytes += NUMBER_BYTES;
    }
    merged.count++;
    this.merged++;
    return true;
  }

  #begin({ attributes, startTime, endTime, value }: Point): Merged {
    const values = this.#aggregation === "median" && typeof value === "number" ? [value] : undefined;
    return { attributes: canonical(attributes), startTime, endTime, value, count: 1, values };
  }

  #finish(held: Point | Merged): Point {
    if (!("count" in held)) {
      const point = withAttributes(held, canonicalIfKnown);
      return this.#aggregation === "count" && typeof point.value === "number" ? { ...point, value: 1 } : point;
    }
    const { startTime, endTime, attributes } = held;
    const value =
      this.#aggregation && typeof held.value === "number"
        ? fit(aggregateOf(held, this.#aggregation), this.#model)
        : held.value;
    return { startTime, endTime, attributes, value };
  }
}

function aggregateOf({ value, count, values }: Merged, aggregation: Aggregation): number {
  if (values) {
    const sorted = values.sort((a, b) => a - b);
    return (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2;
  }
  if (aggregation === "count") return count;
  return aggregation === "mean" ? (value as number) / count : (value as number);
}

function areEqual(a: Attributes, b: Attributes): boolean {
  if (a === b || a === canonicalIfKnown(b)) return true;
  const keys = Object.keys(a);
  if (keys.length === Object.keys(b).length && keys.every((key) => a[key] === b[key])) return true;
  // Lists are compared by their content.
  return attributesKey(a) === attributesKey(b);
}
