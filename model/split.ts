import { type Batch, countPoints, type Metric, type ResourceMetrics } from "./metrics.ts";

/** Cuts a batch into parts of at most `maxPoints`, in order. Every part but the last is `partial`. */
export function* splitBatch(batch: Batch, maxPoints: number): Generator<Batch> {
  if (countPoints(batch) <= maxPoints) {
    yield batch;
    return;
  }
  let part: ResourceMetrics[] = [];
  let room = maxPoints;
  for (const { resource, scopeMetrics } of batch.resourceMetrics) {
    for (const { scope, metrics } of scopeMetrics) {
      let taken: Metric[] | undefined;
      for (const metric of metrics) {
        for (let start = 0; start < metric.dataPoints.length; ) {
          if (room === 0) {
            yield { resourceMetrics: part, partial: true };
            [part, room, taken] = [[], maxPoints, undefined];
          }
          if (taken === undefined) {
            taken = [];
            part.push({ resource, scopeMetrics: [{ scope, metrics: taken }] });
          }
          const dataPoints = metric.dataPoints.slice(start, start + room);
          taken.push({ ...metric, dataPoints } as Metric);
          start += dataPoints.length;
          room -= dataPoints.length;
        }
      }
    }
  }
  yield { ...batch, resourceMetrics: part };
}
