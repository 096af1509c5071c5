import { attributesKey } from "../../model/attributes.ts";
import { type BytesByType, MemoryClaim } from "../../model/memory.ts";
import { sameBoundaries } from "../../model/merge.ts";
import {
  type Batch,
  DataPointType,
  type HrTime,
  type Metric,
  type MetricDescriptor,
  type Resource,
  type Scope,
  Temporality,
} from "../../model/metrics.ts";
import { compareTimes, toEpochMs, toHrTime } from "../../model/time.ts";
import { addValues } from "../shared/add.ts";
import { memoize } from "../shared/cache.ts";
import { joinResources } from "../shared/coalesce.ts";
import { mapMetrics, type Point, pointsOf, withPoints } from "../shared/edit.ts";
import { metricKey, resourceKey, scopeKey } from "../shared/identity.ts";

export interface Limits {
  readonly maxStaleMs: number;
  readonly maxStreams: number;
}

interface Stream {
  total: Point;
  seenMs: number;
}

interface Family {
  /** The metric as it is sent on, without points. */
  metric: Metric;
  readonly streams: Map<string, Stream>;
  /** Whether any of a StatsD counter's totals has fallen. */
  falls: boolean;
}

interface Source {
  readonly resource: Resource;
  readonly scope: Scope;
  readonly families: Map<string, Family>;
}

/** What one total takes. An exponential histogram's is for half of the default 160 buckets. */
export const STREAM_BYTES: BytesByType = { number: [250, 1], distribution: [1100, 1] };

const SWEEP_INTERVAL_MS = 60_000;

/** A total that lies further ahead of the clock than this was stamped before the clock was set back. */
const MAX_AHEAD_MS = 1000;

const streamKey = memoize(attributesKey);
const fallen = memoize((descriptor: MetricDescriptor) => ({
  ...descriptor,
  statsd: { type: "counter" as const, ...descriptor.statsd, falls: true },
}));

export type Refusal = "stream_limit" | "memory_limit";
type OnRefused = (points: number, reason: Refusal, metric: Metric) => void;

/** The running totals of delta sums and histograms. It sets no timer: stale totals go as batches arrive. */
export class Accumulator {
  #sources = new Map<string, Source>();
  #size = 0;
  #memory = new MemoryClaim("totals");
  /** The clock at the start of the batch. */
  #epochMs = 0;
  #nextSweepMs = 0;
  readonly #limits: Limits;
  readonly #onRefused: OnRefused;

  constructor(limits: Limits, onRefused: OnRefused) {
    this.#limits = limits;
    this.#onRefused = onRefused;
  }

  get size(): number {
    return this.#size;
  }

  /** Goes on with another accumulator's totals, under this one's limits. */
  inherit(previous: Accumulator): void {
    this.#sources = previous.#sources;
    this.#size = previous.#size;
    this.#memory = previous.#memory;
  }

  /** The batch with each delta replaced by its series' new total. Gauges and summaries pass as they are. */
  add(batch: Batch): Batch {
    const nowMs = Math.floor(performance.now());
    this.#epochMs = Date.now();
    if (nowMs >= this.#nextSweepMs) this.#sweep(nowMs);
    return mapMetrics(batch, (metrics, resource, scope) => {
      const key = resourceKey(resource) + scopeKey(scope);
      const source = this.#sources.get(key) ?? { resource, scope, families: new Map() };
      const converted = metrics.map((metric) => (isAdditive(metric) ? this.#convert(metric, source, nowMs) : metric));
      if (source.families.size > 0) this.#sources.set(key, source);
      return converted;
    });
  }

  /** The latest total of every series that is not stale. */
  totals(): Batch {
    this.#sweep(performance.now());
    const entries = [...this.#sources.values()].map(({ resource, scope, families }) => {
      const metrics = [...families.values()].map(({ metric, streams }) =>
        withPoints(
          metric,
          Array.from(streams.values(), ({ total }) => total),
        ),
      );
      return { resource, scopeMetrics: [{ scope, metrics }] };
    });
    return { resourceMetrics: joinResources(entries) };
  }

  #convert(delta: Metric, source: Source, nowMs: number): Metric {
    const key = metricKey(delta);
    const family = source.families.get(key) ?? { metric: delta, streams: new Map<string, Stream>(), falls: false };
    const mayFall = delta.descriptor.statsd?.type === "counter";
    const totals: Point[] = [];
    for (const point of pointsOf(delta)) {
      const total = this.#addPoint(point, family.streams, nowMs);
      if (total) totals.push(total);
      if (mayFall && (point.value as number) < 0) family.falls = true;
    }
    const descriptor = family.falls ? fallen(delta.descriptor) : delta.descriptor;
    family.metric = { ...delta, descriptor, aggregationTemporality: Temporality.CUMULATIVE, dataPoints: [] };
    if (family.streams.size > 0) source.families.set(key, family);
    const refused = delta.dataPoints.length - totals.length;
    if (refused > 0)
      this.#onRefused(refused, this.#size >= this.#limits.maxStreams ? "stream_limit" : "memory_limit", delta);
    return withPoints(family.metric, totals);
  }

  #addPoint(point: Point, streams: Map<string, Stream>, nowMs: number): Point | undefined {
    const key = streamKey(point.attributes);
    const stream = streams.get(key);
    if (stream) {
      stream.seenMs = nowMs;
      stream.total = advance(stream.total, point, this.#epochMs);
      return stream.total;
    }
    if (this.#size >= this.#limits.maxStreams || !this.#memory.tryAdd(bytesOf(key, point))) return undefined;
    const total = { ...point, value: detach(point.value) };
    streams.set(key, { total, seenMs: nowMs });
    this.#size++;
    return total;
  }

  #sweep(nowMs: number): void {
    const { maxStaleMs } = this.#limits;
    this.#nextSweepMs = nowMs + Math.min(maxStaleMs, SWEEP_INTERVAL_MS);
    for (const [sourceKey, { families }] of this.#sources) {
      for (const [familyKey, { streams }] of families) {
        for (const [key, { seenMs, total }] of streams) {
          if (nowMs - seenMs <= maxStaleMs) continue;
          streams.delete(key);
          this.#size--;
          this.#memory.subtract(bytesOf(key, total));
        }
        if (streams.size === 0) families.delete(familyKey);
      }
      if (families.size === 0) this.#sources.delete(sourceKey);
    }
  }
}

function isAdditive(metric: Metric): boolean {
  const type = metric.dataPointType;
  return (
    metric.aggregationTemporality === Temporality.DELTA &&
    type !== DataPointType.GAUGE &&
    type !== DataPointType.SUMMARY
  );
}

function bytesOf(key: string, { value }: Point): number {
  const [fixed, perTextByte] = STREAM_BYTES[typeof value === "number" ? "number" : "distribution"];
  return fixed + perTextByte * key.length;
}

/** After the clock is set back the total goes on by the new time, and its start moves back if it must. */
function advance(total: Point, delta: Point, epochMs: number): Point {
  const { attributes } = total;
  const isAhead = toEpochMs(total.endTime) > epochMs + MAX_AHEAD_MS && toEpochMs(delta.endTime) <= epochMs;
  const startTime = isAhead && compareTimes(delta.startTime, total.startTime) < 0 ? delta.startTime : total.startTime;
  const endTime = isAhead ? delta.endTime : after(total.endTime, delta.endTime);
  if (mustRestart(total.value, delta.value)) {
    return { attributes, startTime: isAhead ? delta.startTime : total.endTime, endTime, value: detach(delta.value) };
  }
  return { attributes, startTime, endTime, value: addValues(total.value, delta.value) };
}

/** A late delta still counts. Backends keep one value per millisecond, so its total is stamped at the next one. */
function after(last: HrTime, time: HrTime): HrTime {
  return compareTimes(time, last) > 0 ? time : toHrTime(toEpochMs(last) + 1);
}

/** Buckets with other bounds cannot be added, and no encoding holds a count beyond 64 bits. */
function mustRestart(a: Point["value"], b: Point["value"]): boolean {
  if (typeof a === "number" || typeof b === "number") return false;
  if (a.count + b.count >= 2 ** 63) return true;
  return "buckets" in a && "buckets" in b && !sameBoundaries(a.buckets.boundaries, b.buckets.boundaries);
}

/** Copies the bucket counts, which would otherwise keep their whole flush in memory. */
function detach(value: Point["value"]): Point["value"] {
  if (typeof value === "number") return value;
  if ("buckets" in value) return { ...value, buckets: { ...value.buckets, counts: [...value.buckets.counts] } };
  if (!("scale" in value)) return value;
  const [positive, negative] = [value.positive, value.negative].map(({ offset, bucketCounts }) => ({
    offset,
    bucketCounts: [...bucketCounts],
  }));
  return { ...value, positive, negative };
}
