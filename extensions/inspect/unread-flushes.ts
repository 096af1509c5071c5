import type { Batch, Metric } from "../../model/metrics.ts";

const MAX_FLUSH_POINTS = 500;
const MAX_POINTS = 5000;
const MAX_FLUSHES = 120;

export interface UnreadFlush {
  readonly receiver: string;
  readonly batch: Batch;
  readonly timeMs: number;
  readonly points: number;
}

function* metricListsOf({ resourceMetrics }: Batch): Generator<readonly Metric[]> {
  for (const { scopeMetrics } of resourceMetrics) for (const { metrics } of scopeMetrics) yield metrics;
}

/** Gives up early on a large batch, which must cost nothing. */
function pointsIfSmall(batch: Batch): number | undefined {
  let points = 0;
  for (const metrics of metricListsOf(batch)) {
    if (metrics.length > MAX_FLUSH_POINTS) return undefined;
    for (const { dataPoints } of metrics) points += dataPoints.length;
    if (points > MAX_FLUSH_POINTS) return undefined;
  }
  return points;
}

/** The latest small flushes, kept as they came: batches are read-only, and holding one is far cheaper than reading it. */
export class UnreadFlushes {
  readonly #flushes: UnreadFlush[] = [];
  #points = 0;

  get points(): number {
    return this.#points;
  }

  /** Returns false for a flush that is too large to keep. */
  offer(receiver: string, batch: Batch): boolean {
    const points = pointsIfSmall(batch);
    if (points === undefined) return false;
    this.#flushes.push({ receiver, batch, timeMs: Date.now(), points });
    this.#points += points;
    while (this.#points > MAX_POINTS || this.#flushes.length > MAX_FLUSHES) {
      this.#points -= this.#flushes.shift()?.points ?? 0;
    }
    return true;
  }

  /** Oldest first. */
  take(): UnreadFlush[] {
    this.#points = 0;
    return this.#flushes.splice(0);
  }
}
