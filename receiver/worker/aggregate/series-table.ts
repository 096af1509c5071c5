import type { SeriesLimit } from "../../accounts.ts";
import type { RaiseAlert } from "../../alerts.ts";
import { fit } from "./columns.ts";
import { NO_ID } from "./key-index.ts";
import { MetricTable } from "./metric-table.ts";
import { type Identity, Kind, type Profile } from "./profile.ts";
import { SeriesIndex } from "./series-index.ts";
import { metricBytes, SeriesMemory, tagSetBytes } from "./series-memory.ts";
import { type TagSet, TagSets } from "./tag-sets.ts";
import { type FoldedTags, OVERFLOW_KEY, TagValues } from "./tag-values.ts";
import type { ValueFilter } from "./value-filter.ts";

export interface SeriesLimits {
  readonly maxSeries: number;
  readonly maxSeriesPerMetric: number;
  /** 0 means no limit. */
  readonly maxValuesPerTag: number;
}

/** Where an identity's lines go. With a `limit`, that is a series with fewer tags or none, or nowhere (`NO_ID`). */
export interface Admission {
  readonly series: number;
  readonly isNew: boolean;
  readonly limit: SeriesLimit | undefined;
  /** The tags that `max_values_per_tag` took. */
  readonly foldedKeys?: readonly string[];
}

/** In place of a series' `lastSeenMs`, until the next flush gives it its time. */
export const SINCE_LAST_FLUSH = Number.POSITIVE_INFINITY;

const OVERFLOW_TAGS: TagSet = { sender: "", attributes: JSON.stringify({ [OVERFLOW_KEY]: true }) };
/** How many metrics may begin while no series is admitted, so that their overflow keeps its name. */
const SPARE_METRICS = 1000;
/** The average size of a series' name and tags at which their bytes, not their number, reach `max_series`. */
const BYTES_PER_SERIES = 512;
const MIN_KEY_BYTES = 16 * 2 ** 20;

/** Whose lines a series takes: only its own, those with a tag over `max_values_per_tag`, or all that found no room. */
const OWN = 0;
const FOLDED_TAGS = 1;
const OVERFLOW = 2;

/** Which series exist, and the limits on their number. A series is a pair of a metric and a tag set. */
export class SeriesTable {
  readonly metrics = new MetricTable();
  readonly tagSets = new TagSets();
  readonly index = new SeriesIndex();
  /** By series: the time of the last flush for which it had data, by `steadyNowMs`. */
  lastSeenMs = new Float64Array(1024);
  /** Removes a series that can be spared, of this metric unless that is `NO_ID`. Returns whether there was one. */
  makeRoom: (metric: number) => boolean = () => false;
  readonly memory = new SeriesMemory();
  #roles = new Uint8Array(1024);
  #longSeries = 0;
  #tagValues: TagValues | undefined = undefined;
  #overflowSeries = 0;
  /** The metrics that began as overflow and nothing else. */
  readonly #spareMetrics = new Set<number>();
  #limits: SeriesLimits = { maxSeries: 0, maxSeriesPerMetric: 0, maxValuesPerTag: 0 };
  readonly #onCreate: (series: number, profile: Profile) => void;
  readonly #raise: RaiseAlert;
  readonly #giveUpExactness: () => boolean;

  /** `giveUpExactness` frees some memory, or returns false. */
  constructor(onCreate: (series: number, profile: Profile) => void, raise: RaiseAlert, giveUpExactness: () => boolean) {
    this.#giveUpExactness = giveUpExactness;
    this.#onCreate = onCreate;
    this.#raise = raise;
  }

  configure(limits: SeriesLimits): void {
    this.#limits = limits;
    this.metrics.reconfigure();
    const maxBytes = Math.min(Math.max(limits.maxSeries * BYTES_PER_SERIES, MIN_KEY_BYTES), 2 ** 31);
    this.metrics.index.table.maxBytes = maxBytes;
    this.tagSets.index.table.maxBytes = maxBytes;
    if (limits.maxValuesPerTag !== (this.#tagValues?.limit ?? 0)) this.#countTagValues(limits.maxValuesPerTag);
  }

  /** Finds or creates the series for an identity. */
  admit(identity: Identity, foldable: boolean, underPressure: boolean, mayMakeRoom = true): Admission {
    let metric = this.metrics.find(identity);
    const tagSet = this.tagSets.find(identity);
    const known = this.index.find(metric, tagSet);
    if (known !== NO_ID) return { series: known, isNew: false, limit: undefined };

    const folded = this.#tagValues?.fold(metric, identity.attributes);
    if (folded !== undefined) return this.#admitFolded(identity, folded, foldable, underPressure);

    const limit = underPressure ? "memory_limiter" : this.#limitReached(metric, tagSet, identity);
    if (limit !== undefined) {
      // The series that went may have been the last of this metric or tag set, so both are looked up again.
      if (mayMakeRoom && this.#madeRoomFor(metric)) return this.admit(identity, foldable, underPressure, false);
      this.#raise(limit, () => identity.name);
      return { series: foldable ? this.#overflowOf(metric, identity) : NO_ID, isNew: false, limit };
    }
    if (metric === NO_ID) {
      if (this.metrics.clashes(identity)) this.#raise("type_clash", () => identity.name);
      metric = this.#addMetric(identity);
    }
    return { series: this.#create(metric, tagSet || this.#addTagSet(), OWN), isNew: true, limit: undefined };
  }

  get admittedValues(): ValueFilter | undefined {
    return this.#tagValues?.admitted;
  }

  /** Whether any series has more text than is usual. */
  get hasLongTexts(): boolean {
    return this.#longSeries > 0;
  }

  /** The length of the series' name and tags. */
  textBytesOf(series: number): number {
    return this.metrics.index.bytesOf(this.metricOf(series)) + this.tagSets.index.bytesOf(this.tagSetOf(series));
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

  takesFoldedLines(series: number): boolean {
    return this.#roles[series] !== OWN;
  }

  /** The metric and the tag set are added to `expired` if this was their last series. */
  remove(series: number, expired: { metrics: number[]; tagSets: number[] }): void {
    const metric = this.index.metricOf(series);
    const tagSet = this.index.tagSetOf(series);
    const [nameBytes, tagBytes] = [this.metrics.index.bytesOf(metric), this.tagSets.index.bytesOf(tagSet)];
    this.#count(series, -1);
    this.#tagValues?.remove(metric, series);
    this.index.remove(series);
    if (this.tagSets.countSeries(tagSet, -1)) {
      this.memory.countShared(-tagSetBytes(tagBytes));
      expired.tagSets.push(tagSet);
    }
    if (!this.metrics.countSeries(metric, -1, this.#roles[series] === OVERFLOW)) return;
    this.memory.countShared(-metricBytes(nameBytes));
    this.#tagValues?.removeMetric(metric);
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

  /** Differences between the readings of two counters mean nothing, so those keep their tags or are refused. */
  #admitFolded(
    identity: Identity,
    { attributes, keys }: FoldedTags,
    foldable: boolean,
    underPressure: boolean,
  ): Admission {
    const limit = "max_values_per_tag";
    this.#raise(limit, () => identity.name, keys[0]);
    if (!foldable && identity.profile.aggregation.kind === Kind.COUNTER) return { series: NO_ID, isNew: false, limit };
    const admission = this.admit({ ...identity, attributes }, foldable, underPressure);
    if (admission.limit !== undefined) return admission;
    if (this.#roles[admission.series] === OWN) this.#roles[admission.series] = FOLDED_TAGS;
    return { series: admission.series, isNew: false, limit, foldedKeys: keys };
  }

  #countTagValues(limit: number): void {
    this.#tagValues?.release();
    this.#tagValues = undefined;
    if (limit === 0) return;
    this.#tagValues = new TagValues(limit, (series) => this.tagSets.get(this.tagSetOf(series)).attributes);
    for (let series = 1; series < this.index.end; series++) {
      if (this.index.has(series)) this.#tagValues.add(this.metricOf(series), series);
    }
  }

  #limitReached(metric: number, tagSet: number, identity: Identity): SeriesLimit | undefined {
    const hasBytes = (metric !== NO_ID || this.metrics.index.hasRoom()) && this.tagSets.hasRoomFor(tagSet);
    if (!hasBytes || this.index.size - this.#overflowSeries >= this.#limits.maxSeries) return "max_series";
    const inMetric = metric === NO_ID ? 0 : this.metrics.seriesOf(metric);
    if (inMetric >= this.#limits.maxSeriesPerMetric) return "max_series_per_metric";
    const { name, attributes, profile } = identity;
    const shared =
      (metric === NO_ID ? metricBytes(name.length) : 0) + (tagSet === NO_ID ? tagSetBytes(attributes.length) : 0);
    while (!this.memory.hasRoomFor(profile.aggregation, name.length + attributes.length, shared, false)) {
      if (!this.#giveUpExactness()) return "memory_limiter";
    }
    return undefined;
  }

  /** A metric has at most one overflow series. Metrics that have no room for one share a series for each type. */
  #overflowOf(knownMetric: number, identity: Identity): number {
    const known = this.index.find(knownMetric, this.tagSets.find(OVERFLOW_TAGS));
    if (known !== NO_ID) return known;
    const { name, profile } = identity;
    const mayBeSpare = this.#spareMetrics.size < SPARE_METRICS && name.length <= BYTES_PER_SERIES;
    let metric = knownMetric;
    if (!((metric !== NO_ID || mayBeSpare) && this.memory.hasRoomFor(profile.aggregation, name.length, 0, true))) {
      metric = this.#addMetric({ ...identity, name: `otel_statsd.overflow.${profile.type}`, unit: "" });
    } else if (metric === NO_ID) {
      metric = this.#addMetric(identity);
      this.#spareMetrics.add(metric);
    }
    const tagSet = this.tagSets.find(OVERFLOW_TAGS) || this.#addTagSet();
    return this.index.find(metric, tagSet) || this.#create(metric, tagSet, OVERFLOW);
  }

  /** Adds the metric unless it exists. */
  #addMetric(identity: Identity): number {
    const { size } = this.metrics.index;
    const metric = this.metrics.add(identity);
    if (this.metrics.index.size > size) this.memory.countShared(metricBytes(this.metrics.index.bytesOf(metric)));
    return metric;
  }

  #addTagSet(): number {
    const tagSet = this.tagSets.add();
    this.memory.countShared(tagSetBytes(this.tagSets.index.bytesOf(tagSet)));
    return tagSet;
  }

  #create(metric: number, tagSet: number, role: typeof OWN | typeof OVERFLOW): number {
    const series = this.index.add(metric, tagSet);
    if (series >= this.lastSeenMs.length) this.#fitColumns();
    this.lastSeenMs[series] = SINCE_LAST_FLUSH;
    this.#roles[series] = role;
    this.#count(series, 1);
    this.#tagValues?.add(metric, series);
    this.metrics.countSeries(metric, 1, role === OVERFLOW);
    this.tagSets.countSeries(tagSet, 1);
    this.#onCreate(series, this.metrics.profileOf(metric));
    return series;
  }

  #count(series: number, change: 1 | -1): void {
    const isOverflow = this.#roles[series] === OVERFLOW;
    const textBytes = this.textBytesOf(series);
    if (isOverflow) this.#overflowSeries += change;
    if (textBytes > BYTES_PER_SERIES) this.#longSeries += change;
    this.memory.countSeries(change, this.profileOf(series).aggregation, textBytes, isOverflow);
  }

  #fitColumns(): void {
    const { end } = this.index;
    this.lastSeenMs = fit(this.lastSeenMs, end);
    this.#roles = fit(this.#roles, end);
  }
}
