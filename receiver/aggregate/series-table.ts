import type { SeriesLimit } from "../accounts.ts";
import type { RaiseAlert } from "../alerts.ts";
import { KeyIndex, NO_ID } from "./key-index.ts";
import { fit } from "./memory.ts";
import { MetricTable } from "./metric-table.ts";
import type { Identity, Profile } from "./profile.ts";

export interface SeriesLimits {
  readonly maxSeries: number;
  readonly maxSeriesPerMetric: number;
}

/** Where an identity's lines go. With a `limit`, that is an overflow series, or nowhere (`NO_ID`). */
export interface Admission {
  readonly series: number;
  readonly limit?: SeriesLimit;
}

const OVERFLOW_ATTRIBUTES = JSON.stringify({ "otel.metric.overflow": true });
/** How many metrics may begin while no series is admitted, so that their overflow keeps its name. */
const SPARE_METRICS = 1000;
/** The average size of a series' name and tags at which their bytes, not their number, reach `max_series`. */
const BYTES_PER_SERIES = 512;
const MIN_KEY_BYTES = 16 * 2 ** 20;

const ANNOUNCED = 1;
const OVERFLOW = 2;

/** Which series exist: their ids, their metrics, and the limits on their number. */
export class SeriesTable {
  readonly metrics = new MetricTable();
  readonly index = new KeyIndex();
  /** By series: when it last had data, as of a flush. */
  lastSeenMs = new Float64Array(1024);
  #metricIds = new Int32Array(1024);
  #flags = new Uint8Array(1024);
  #overflowSeries = 0;
  /** The metrics that began as overflow and nothing else. */
  readonly #spareMetrics = new Set<number>();
  #limits: SeriesLimits = { maxSeries: 0, maxSeriesPerMetric: 0 };
  readonly #onCreate: (series: number, profile: Profile) => void;
  readonly #raise: RaiseAlert;

  constructor(onCreate: (series: number, profile: Profile) => void, raise: RaiseAlert) {
    this.#onCreate = onCreate;
    this.#raise = raise;
  }

  configure(limits: SeriesLimits): void {
    this.#limits = limits;
    this.metrics.reconfigure();
    this.index.table.maxBytes = Math.min(Math.max(limits.maxSeries * BYTES_PER_SERIES, MIN_KEY_BYTES), 2 ** 31);
    this.metrics.index.table.maxBytes = this.index.table.maxBytes;
  }

  /** Finds or creates the series for an identity. */
  admit(identity: Identity, foldable: boolean, underPressure: boolean): Admission {
    let metric = this.metrics.find(identity);
    const known = metric === NO_ID ? NO_ID : this.index.find(keyOf(metric, identity.sender, identity.attributes));
    if (known !== NO_ID) return { series: known };

    const limit = underPressure ? "memory_limiter" : this.#limitReached(metric);
    if (limit !== undefined) {
      this.#raise(limit, () => identity.name);
      return { series: foldable ? this.#overflowOf(metric, identity) : NO_ID, limit };
    }
    if (metric === NO_ID) {
      if (this.metrics.clashes(identity)) this.#raise("type_clash", () => identity.name);
      metric = this.metrics.add(identity);
      this.index.find(keyOf(metric, identity.sender, identity.attributes));
    }
    return { series: this.#create(metric, 0) };
  }

  metricOf(series: number): number {
    return this.#metricIds[series];
  }

  profileOf(series: number): Profile {
    return this.metrics.profileOf(this.#metricIds[series]);
  }

  nameOf(series: number): string {
    return this.metrics.definitionOf(this.#metricIds[series])[3];
  }

  isOverflow(series: number): boolean {
    return (this.#flags[series] & OVERFLOW) !== 0;
  }

  /** The series' `SeriesDefinition` as JSON, the first time it is asked for. */
  announce(series: number): string | undefined {
    if (this.#flags[series] & ANNOUNCED) return undefined;
    this.#flags[series] |= ANNOUNCED;
    return this.index.textOf(series);
  }

  /** Returns true if the series was the last of its metric. */
  remove(series: number): boolean {
    const metric = this.#metricIds[series];
    const overflow = this.isOverflow(series);
    if (overflow) this.#overflowSeries--;
    this.index.remove(series);
    const metricIsGone = this.metrics.countSeries(metric, -1, overflow);
    if (metricIsGone) this.#spareMetrics.delete(metric);
    return metricIsGone;
  }

  /** Makes removed series' ids and memory available again. */
  tidy(): void {
    this.index.tidy();
    this.metrics.tidy();
    this.#fitColumns();
  }

  #limitReached(metric: number): SeriesLimit | undefined {
    const { table } = this.index;
    const hasBytes =
      metric === NO_ID ? this.metrics.index.hasRoom() && table.bytes < table.maxBytes : this.index.hasRoom();
    if (!hasBytes || this.index.size - this.#overflowSeries >= this.#limits.maxSeries) return "max_series";
    const inMetric = metric === NO_ID ? 0 : this.metrics.seriesOf(metric);
    return inMetric >= this.#limits.maxSeriesPerMetric ? "max_series_per_metric" : undefined;
  }

  /** A metric has at most one overflow series. When names are what floods, they share one for each type. */
  #overflowOf(knownMetric: number, identity: Identity): number {
    let metric = knownMetric;
    if (metric === NO_ID && this.#spareMetrics.size < SPARE_METRICS) {
      metric = this.metrics.add(identity);
      this.#spareMetrics.add(metric);
    } else if (metric === NO_ID) {
      const shared = { ...identity, name: `otel_statsd.overflow.${identity.profile.type}`, unit: "" };
      metric = this.metrics.find(shared) || this.metrics.add(shared);
    }
    return this.index.find(keyOf(metric, "", OVERFLOW_ATTRIBUTES)) || this.#create(metric, OVERFLOW);
  }

  /** Creates the series whose key `index.find` has just missed. */
  #create(metric: number, flags: number): number {
    const series = this.index.add();
    this.#fitColumns();
    this.#metricIds[series] = metric;
    this.#flags[series] = flags;
    if (flags & OVERFLOW) this.#overflowSeries++;
    this.metrics.countSeries(metric, 1, flags === OVERFLOW);
    this.#onCreate(series, this.metrics.profileOf(metric));
    return series;
  }

  #fitColumns(): void {
    const { end } = this.index;
    this.lastSeenMs = fit(this.lastSeenMs, end);
    this.#metricIds = fit(this.#metricIds, end);
    this.#flags = fit(this.#flags, end);
  }
}

/** A series' key is its definition as it is sent to the main thread. */
function keyOf(metric: number, sender: string, attributes: string): string {
  return `[${metric},"${sender}",${attributes}]`;
}
