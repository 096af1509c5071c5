/** Cutting a merged flush into batches again, so that exporters need not encode it all at once. */
import type { Consumer } from "../../model/component.ts";
import { type Batch, countPoints, type Metric, type ResourceMetrics } from "../../model/metrics.ts";
import { splitBatch } from "../../model/split.ts";
import { fingerprint } from "./cache.ts";
import { type Point, pointsOf, withPoints } from "./edit.ts";

/** Twice what the receiver sends at a time, so that a batch that was never held stays whole. */
export const PIECE_POINTS = 4096;

/** Every piece but the last is `partial`, and all have the batch's source. */
export function* piecesOf(batch: Batch, maxPoints: number): Generator<Batch> {
  for (const piece of splitBatch(batch, maxPoints)) yield batch.source ? { ...piece, source: batch.source } : piece;
}

/** Like `piecesOf`, but points with equal attributes are in one piece. */
export function piecesByAttributes(batch: Batch, averagePoints: number): Batch[] {
  const count = Math.ceil(countPoints(batch) / averagePoints);
  const pieces = Array.from({ length: count }, (): ResourceMetrics[] => []);
  for (const { resource, scopeMetrics } of batch.resourceMetrics) {
    for (const { scope, metrics } of scopeMetrics) {
      const metricsOf = new Map<number, Metric[]>();
      for (const metric of metrics) {
        const pointsIn = new Map<number, Point[]>();
        for (const point of pointsOf(metric)) append(pointsIn, fingerprint(point.attributes) % count, point);
        for (const [piece, points] of pointsIn) append(metricsOf, piece, withPoints(metric, points));
      }
      for (const [piece, own] of metricsOf) pieces[piece].push({ resource, scopeMetrics: [{ scope, metrics: own }] });
    }
  }
  return pieces.map((resourceMetrics, i) =>
    i < count - 1 ? { ...batch, resourceMetrics, partial: true } : { ...batch, resourceMetrics },
  );
}

function append<Item>(lists: Map<number, Item[]>, key: number, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** Sends one piece after another. It never rejects. */
export async function sendEach(pieces: Iterable<Batch>, next: Consumer): Promise<void> {
  for (const piece of pieces) {
    try {
      await next.consume(piece);
    } catch {
      // The pipeline has counted and logged the refusal, and the other pieces may fare better.
    }
  }
}
