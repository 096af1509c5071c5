/** Collects what has happened in the store and is still to be written. */

import type { LogFields } from "../../../model/logger.ts";
import type { MetricDescriptor } from "../../../model/metrics.ts";
import { toEpochMs } from "../../../model/time.ts";
import type { Point } from "../store/admission.ts";
import type { DropReason, DropReport } from "../store/drops.ts";
import type { Family } from "../store/family.ts";
import type { Arrival, Series } from "../store/series.ts";
import type { StoreListener } from "../store/store.ts";
import type { Entry } from "./time-series.ts";

const PROCESS_START_MS = performance.timeOrigin;

export interface Update extends Entry {
  /** The arrival that last changed the series, unless it is new. */
  readonly before: Arrival | undefined;
}

export class Changes implements StoreListener {
  readonly #drops: DropReport;
  readonly #expirationMs: number;
  #updated = new Map<Series, Update>();
  #ended: Entry[] = [];
  /** The latest start of a new series among the updates. */
  #startMs = 0;

  constructor(drops: DropReport, expirationMs: number) {
    this.#expirationMs = expirationMs;
    this.#drops = drops;
  }

  dropped(points: number, reason: DropReason, metric: MetricDescriptor, fields?: LogFields): void {
    this.#drops.dropped(points, reason, metric, fields);
  }

  fell(fields: LogFields): void {
    this.#drops.fell(fields);
  }

  folded(metric: MetricDescriptor): void {
    this.#drops.folded(metric);
  }

  updated(family: Family, series: Series, before: Arrival | undefined, point?: Point): void {
    // A cumulative stream that began long ago may be known to the backend: a zero would count its total again.
    const unknownSinceMs = Math.max(PROCESS_START_MS, series.arrival.epochMs - this.#expirationMs);
    const fromZero = before === undefined && point !== undefined && (series.startMs ?? Infinity) >= unknownSinceMs;
    if (fromZero) this.#startMs = Math.max(this.#startMs, toEpochMs(point.startTime));
    const points = point === undefined ? 0 : 1;
    const entry = this.#updated.get(series);
    if (entry !== undefined) entry.points += points;
    else this.#updated.set(series, { family, series, state: fromZero ? "new" : "live", points, before });
  }

  ended(family: Family, series: Series): void {
    this.#drops.ended();
    const unsent = this.#updated.get(series)?.points ?? 0;
    if (unsent > 0) this.dropped(unsent, "type_conflict", series.descriptor);
    this.#updated.delete(series);
    this.#ended.push({ family, series, state: "ended", points: 0 });
  }

  take(): { readonly ended: readonly Entry[]; readonly updated: readonly Update[]; readonly startMs: number } {
    const taken = { ended: this.#ended, updated: [...this.#updated.values()], startMs: this.#startMs };
    this.#ended = [];
    this.#updated = new Map();
    this.#startMs = 0;
    return taken;
  }
}
