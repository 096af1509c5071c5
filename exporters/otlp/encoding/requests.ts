/** Cuts a batch into OTLP export requests of a bounded size, inside a metric where need be. */
import type { Batch, Metric, MetricDescriptor, ResourceMetrics, ScopeMetrics } from "../../../model/metrics.ts";
import type { ExportRequest } from "../../delivery/protocol.ts";

/**
 * A request is closed once it holds this many bytes, uncompressed. Larger ones cost no less CPU per point and
 * compress no better, and every request in flight is memory on both sides.
 */
const TARGET_REQUEST_BYTES = 512 * 1024;
/** gRPC servers refuse a message above 4 MiB, after decompression, unless they are told otherwise. */
export const MAX_REQUEST_BYTES = 4 * 1024 * 1024 - 1024;

/** Writes one request at a time. Each `open…` call is matched by its `close…`. */
export interface RequestWriter {
  /** About how many bytes it holds so far. */
  readonly length: number;
  openRequest(): void;
  openResource(resource: ResourceMetrics): void;
  openScope(scope: ScopeMetrics): void;
  openMetric(metric: Metric): void;
  writePoint(metric: Metric, index: number): void;
  closeMetric(): void;
  closeScope(): void;
  closeResource(): void;
  /** The request, in memory that the next `openRequest` may reuse. */
  closeRequest(): Uint8Array;
}

export interface SplitOptions {
  readonly writer: RequestWriter;
  /** Compresses or copies the writer's bytes, so that they can be kept. */
  pack(bytes: Uint8Array): Uint8Array;
  dropped(points: number, reason: string, metrics: readonly MetricDescriptor[]): void;
  /** A limit on the uncompressed size, below the 4 MiB that always holds. */
  readonly maxBytes?: number;
}

/** The metrics of one scope that have points, with what encloses them. */
interface Run {
  readonly resource: ResourceMetrics;
  readonly scope: ScopeMetrics;
  readonly metrics: readonly Metric[];
}

interface Position {
  readonly run: number;
  readonly metric: number;
  readonly point: number;
}

interface Filled {
  readonly bytes: Uint8Array;
  readonly points: number;
  readonly next: Position;
}

/** Whether OTLP's 64-bit integers can hold the value. */
export function fitsInt64(value: number): boolean {
  return Number.isInteger(value) && Math.abs(value) < 2 ** 63;
}

function hasValidCount({ value }: Metric["dataPoints"][number]): boolean {
  return typeof value === "number" || (value.count >= 0 && fitsInt64(value.count));
}

function isReady(metric: Metric): boolean {
  const points: readonly Metric["dataPoints"][number][] = metric.dataPoints;
  return points.length > 0 && (typeof points[0].value !== "object" || points.every(hasValidCount));
}

/** A count that no integer holds, as from an absurd sample rate, would make the backend refuse the whole request. */
function withValidCounts(metric: Metric, { dropped }: SplitOptions): Metric {
  const points: readonly Metric["dataPoints"][number][] = metric.dataPoints;
  if (points.length === 0 || isReady(metric)) return metric;
  const dataPoints = points.filter(hasValidCount);
  dropped(points.length - dataPoints.length, "invalid_count", [metric.descriptor]);
  return { ...metric, dataPoints } as Metric;
}

function runsOf(batch: Batch, options: SplitOptions): Run[] {
  const runs: Run[] = [];
  for (const resource of batch.resourceMetrics) {
    for (const scope of resource.scopeMetrics) {
      const metrics = scope.metrics.every(isReady)
        ? scope.metrics
        : scope.metrics.map((metric) => withValidCounts(metric, options)).filter(isReady);
      if (metrics.length > 0) runs.push({ resource, scope, metrics });
    }
  }
  return runs;
}

/** Writes one request of at least one point and at most `maxPoints`. */
function fill(options: SplitOptions, runs: readonly Run[], from: Position, maxPoints: number): Filled {
  const { writer, maxBytes = MAX_REQUEST_BYTES } = options;
  const target = Math.min(TARGET_REQUEST_BYTES, maxBytes);
  let { run, metric, point } = from;
  let points = 0;
  let full = false;
  writer.openRequest();
  while (!full && run < runs.length) {
    const { resource } = runs[run];
    writer.openResource(resource);
    while (!full && run < runs.length && runs[run].resource === resource) {
      const { scope, metrics } = runs[run];
      writer.openScope(scope);
      while (!full && metric < metrics.length) {
        const current = metrics[metric];
        writer.openMetric(current);
        while (!full && point < current.dataPoints.length) {
          writer.writePoint(current, point++);
          full = ++points >= maxPoints || writer.length >= target;
        }
        writer.closeMetric();
        if (point === current.dataPoints.length) {
          metric++;
          point = 0;
        }
      }
      writer.closeScope();
      if (metric === metrics.length) {
        run++;
        metric = 0;
      }
    }
    writer.closeResource();
  }
  return { bytes: writer.closeRequest(), points, next: { run, metric, point } };
}

/** The batch's requests, each encoded when it is asked for. An empty batch has none. */
export function* encodeRequests(batch: Batch, options: SplitOptions): Generator<ExportRequest> {
  const runs = runsOf(batch, options);
  const limit = Math.min(MAX_REQUEST_BYTES, options.maxBytes ?? MAX_REQUEST_BYTES);
  let from: Position = { run: 0, metric: 0, point: 0 };
  while (from.run < runs.length) {
    let filled = fill(options, runs, from, Number.POSITIVE_INFINITY);
    // A size is only known afterwards, so a request that came out too large is written again with fewer points.
    while (filled.bytes.length > limit && filled.points > 1) {
      filled = fill(options, runs, from, Math.max(1, Math.floor((filled.points * limit) / filled.bytes.length)));
    }
    const { descriptor } = runs[from.run].metrics[from.metric];
    from = filled.next;
    if (filled.bytes.length > limit) options.dropped(filled.points, "too_large", [descriptor]);
    else yield { body: options.pack(filled.bytes), points: filled.points };
  }
}
