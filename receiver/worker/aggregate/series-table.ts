import type { SeriesLimit } from "../../accounts.ts";
import type { RaiseAlert } from "../../alerts.ts";
import { fit } from "./columns.ts";
import { NO_ID } from "./key-index.ts";
import { MetricTable } from "./metric-table.ts";
import type { Identity, Profile } from "./profile.ts";
import { SeriesIndex } from "./series-index.ts";
import { type TagSet, TagSets } from "./tag-sets.ts";

export interface SeriesLimits {
  readonly maxSeries: number;
  readonly maxSeriesPerMetric: number;
}

/** Where an identity's lines go. With a `limit`, that is an overflow series, or nowhere (`NO_ID`). */
export interface Admission {
  readonly series: number;
  readonly isNew: boolean;
  readonly limit: SeriesLimit | undefined;
}

/** In place of a series' `lastSeenMs`, until the next flush gives it its time. */
export const SINCE_LAST_FLUSH = Number.POSITIVE_INFINITY;

const OVERFLOW_TAGS: TagSet = { sender: "", attributes: JSON.stringify({ "otel.metric.overflow": true }) };
/** How many metrics may begin while no series is admitted, so that their overflow keeps its name. */
const SPARE_METRICS = 1000;
/** The average size of a series' name and tags at which their bytes, not their number, reach `max_series`. */
const BYTES_PER_SERIES = 512;
const MIN_KEY_BYTES = 16 * 2 ** 20;

/** Which series exist, and the limits on their number. A series is a pair of a metric and a tag set. */
export class SeriesTable {
  readonly metrics = new MetricTable();
  readonly tagSets = new TagSets();
  readonly index = new SeriesIndex();
  /** By series: the time of the last flush for which it had data, by `steadyNowMs`. */
  lastSeenMs = new Float64Array(1024);
  /** Removes a series that can be spared, of this metric unless that is `NO_ID`. Returns whether there was one. */
  makeRoom: (metric: number) => boolean = () => false;
  #isOverflow = new Uint8Array(1024);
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
    const maxBytes = Math.min(Math.max(limits.maxSeries * BYTES_PER_SERIES, MIN_KEY_BYTES), 2 ** 31);
    this.metrics.index.table.maxBytes = maxBytes;
    this.tagSets.index.table.maxBytes = maxBytes;
  }

  /** Finds or creates the series for an identity. */
  admit(identity: Identity, foldable: boolean, underPressure: boolean, mayMakeRoom = true): Admission {
    let metric = this.metrics.find(identity);
    const tagSet = this.tagSets.find(identity);
    const known = this.index.find(metric, tagSet);
    if (known !== NO_ID) return { series: known, isNew: false, limit: undefined };

    const limit = underPressure ? "memory_limiter" : this.#limitReached(metric, tagSet);
    if (limit !== undefined) {
      // The series that went may have been the last of this metric or tag set, so both are looked up again.
      if (mayMakeRoom && this.#madeRoomFor(metric)) return this.admit(identity, foldable, underPressure, false);
      this.#raise(limit, () => identity.name);
      return { series: foldable ? this.#overflowOf(metric, identity) : NO_ID, isNew: false, limit };
    }
    if (metric === NO_ID) {
      if (this.metrics.clashes(identity)) this.#raise("type_clash", () => identity.name);
      metric = this.metrics.add(identity);
    }
    return { series: this.#create(metric, tagSet || this.tagSets.add(), false), isNew: true, limit: undefined };
  }

  metricOf(series: number): number {
    return this.index.metricOf(series);
  }

  tagSetOf(series: number): number {
    return this.index.tagSetOf(series);
  }

  profileOf(series: number): Profile {
    return this.metrics.profileOf(this.index.metricOf(series));
  }

  nameOf(series: number): string {
    return this.metrics.definitionOf(this.index.metricOf(series))[3];
  }

  isOverflow(series: number): boolean {
    return this.#isOverflow[series] === 1;
  }

  /** The metric and the tag set are added to `expired` if this was their last series. */
  remove(series: number, expired: { metrics: number[]; tagSets: number[] }): void {
    const metric = this.index.metricOf(series);
    const tagSet = this.index.tagSetOf(series);
    const overflow = this.isOverflow(series);
    if (overflow) this.#overflowSeries--;
    this.index.remove(series);
    if (this.tagSets.countSeries(tagSet, -1)) expired.tagSets.push(tagSet);
    if (!this.metrics.countSeries(metric, -1, overflow)) return;
    this.#spareMetrics.delete(metric);
    expired.metrics.push(metric);
  }

  /** Makes removed series' ids and memory available again. */
  tidy(): void {
    this.metrics.tidy();
    this.tagSets.tidy();
    this.index.tidy(this.metrics.index.end, this.tagSets.index.end);
    this.#fitColumns();
  }

  /** A full metric gains nothing from the removal of another metric's series. */
  #madeRoomFor(metric: number): boolean {
    const isFull = metric !== NO_ID && this.metrics.seriesOf(metric) >= this.#limits.maxSeriesPerMetric;
    return this.makeRoom(isFull ? metric : NO_ID);
  }

  #limitReached(metric: number, tagSet: number): SeriesLimit | undefined {
    const hasBytes = (metric !== NO_ID || this.metrics.index.hasRoom()) && this.tagSets.hasRoomFor(tagSet);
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
      metric = this.metrics.add(shared);
    }
    const tagSet = this.tagSets.find(OVERFLOW_TAGS) || this.tagSets.add();
    return this.index.find(metric, tagSet) || this.#create(metric, tagSet, true);
  }

  #create(metric: number, tagSet: number, overflow: boolean): number {
    const series = this.index.add(metric, tagSet);
    if (series >= this.lastSeenMs.length) this.#fitColumns();
    this.lastSeenMs[series] = SINCE_LAST_FLUSH;
    this.#isOverflow[series] = overflow ? 1 : 0;
    if (overflow) this.#overflowSeries++;
    this.metrics.countSeries(metric, 1, overflow);
    this.tagSets.countSeries(tagSet, 1);
    this.#onCreate(series, this.metrics.profileOf(metric));
    return series;
  }

  #fitColumns(): void {
    const { end } = this.index;
    this.lastSeenMs = fit(this.lastSeenMs, end);
    this.#isOverflow = fit(this.#isOverflow, end);
  }
}
