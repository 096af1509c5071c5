/** A set's count belongs to one interval, so its series ends when the next brings none, and not at its expiry. */
import type { Metric } from "../../../model/metrics.ts";
import { toEpochMs } from "../../../model/time.ts";
import type { Family } from "./family.ts";
import type { Arrival, Series } from "./series.ts";

/** One interval for the next flush to be due, and one for it to be late. */
const IDLE_INTERVALS = 2;

export class IdleSets {
  /** A count that arrived after this, by `performance.now()`, has not been shown yet, and waits for that. */
  shownAtMs = Number.POSITIVE_INFINITY;
  readonly #sets = new Map<Series, Family>();
  /** How long the latest flush's oldest count took to get here, as through a `batch` processor. The next may too. */
  #delayMs = 0;
  #flush = -1;

  noteDelay({ descriptor, dataPoints }: Metric, { epochMs, flush }: Arrival): void {
    if (descriptor.statsd?.type !== "set") return;
    this.#delayMs = Math.max(flush === this.#flush ? this.#delayMs : 0, epochMs - toEpochMs(dataPoints[0].endTime));
    this.#flush = flush;
  }

  /** It takes note of the series if that is a set's. */
  add(family: Family, series: Series): void {
    if (series.descriptor.statsd?.type === "set") this.#sets.set(series, family);
  }

  delete(series: Series): void {
    this.#sets.delete(series);
  }

  *due(): Generator<[Family, Series]> {
    const nowMs = performance.now();
    for (const [series, family] of this.#sets) {
      const { arrival, descriptor } = series;
      const intervalMs = descriptor.statsd?.type === "set" ? descriptor.statsd.intervalMs : undefined;
      const isIdle = intervalMs !== undefined && nowMs - arrival.atMs > IDLE_INTERVALS * intervalMs + this.#delayMs;
      if (isIdle && arrival.atMs < this.shownAtMs) yield [family, series];
    }
  }
}
