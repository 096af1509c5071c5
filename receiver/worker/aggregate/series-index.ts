import { fit, IdPool } from "./columns.ts";
import { Key } from "./key.ts";
import { NO_ID } from "./key-index.ts";
import { ID, KeyTable, STAMP } from "./key-table.ts";

export interface SeriesList {
  readonly metrics: Int32Array;
  readonly tagSets: Int32Array;
}

/**
 * Gives each pair of a metric and a tag set a small id.
 *
 * Each tag set and each metric points to one of its series, and only the other series are in a hash table. So a flood
 * of new tag values or new names never touches that table. An id that is found there counts only if it still
 * belongs to the pair.
 */
export class SeriesIndex {
  /** How many ids are in use. */
  size = 0;
  readonly #ids = new IdPool();
  /** By series. `NO_ID` when the id is free. */
  #metrics = new Int32Array(1024);
  #tagSets = new Int32Array(1024);
  #seriesOfMetric = new Int32Array(1024);
  #seriesOfTagSet = new Int32Array(1024);
  /** An entry's stamp is its key's hash. */
  readonly #others = new KeyTable(Number.POSITIVE_INFINITY);
  readonly #key = new Key();
  #removedSinceTidy = 0;
  #removedSinceSweep = 0;

  /** Every id in use is below this. */
  get end(): number {
    return this.#ids.end;
  }

  has(series: number): boolean {
    return this.#metrics[series] !== NO_ID;
  }

  metricOf(series: number): number {
    return this.#metrics[series];
  }

  tagSetOf(series: number): number {
    return this.#tagSets[series];
  }

  list(): SeriesList {
    return { metrics: this.#metrics.slice(0, this.end), tagSets: this.#tagSets.slice(0, this.end) };
  }

  /** The pair's id, or `NO_ID`. */
  find(metric: number, tagSet: number): number {
    if (metric === NO_ID || tagSet === NO_ID) return NO_ID;
    return (
      this.#ifOfPair(this.#seriesOfTagSet[tagSet], metric, tagSet) ||
      this.#ifOfPair(this.#seriesOfMetric[metric], metric, tagSet) ||
      this.#ifOfPair(this.#others.words[this.#others.find(this.#key.setPair(metric, tagSet)) + ID], metric, tagSet)
    );
  }

  /** Gives an id to a pair that has none. */
  add(metric: number, tagSet: number): number {
    const series = this.#ids.take();
    if (series >= this.#metrics.length) this.#fitColumns();
    if (metric >= this.#seriesOfMetric.length) this.#seriesOfMetric = fit(this.#seriesOfMetric, metric + 1);
    if (tagSet >= this.#seriesOfTagSet.length) this.#seriesOfTagSet = fit(this.#seriesOfTagSet, tagSet + 1);
    if (this.#seriesOfTagSet[tagSet] === NO_ID) this.#seriesOfTagSet[tagSet] = series;
    else if (this.#seriesOfMetric[metric] === NO_ID) this.#seriesOfMetric[metric] = series;
    else this.#addOther(this.#key.setPair(metric, tagSet), series);
    this.#metrics[series] = metric;
    this.#tagSets[series] = tagSet;
    this.size++;
    return series;
  }

  /** The id is handed out again only after `tidy`. */
  remove(series: number): void {
    const [metric, tagSet] = [this.#metrics[series], this.#tagSets[series]];
    if (this.#seriesOfMetric[metric] === series) this.#seriesOfMetric[metric] = NO_ID;
    if (this.#seriesOfTagSet[tagSet] === series) this.#seriesOfTagSet[tagSet] = NO_ID;
    this.#metrics[series] = NO_ID;
    this.#tagSets[series] = NO_ID;
    this.size--;
    this.#removedSinceTidy++;
  }

  /** Frees removed ids, and their memory. Metrics and tag sets are numbered below the two ends. */
  tidy(metricsEnd: number, tagSetsEnd: number): void {
    if (this.#removedSinceTidy === 0) return;
    this.#removedSinceSweep += this.#removedSinceTidy;
    this.#removedSinceTidy = 0;
    if (this.#removedSinceSweep * 5 >= this.#others.entries) {
      this.#others.sweep((series, hash) => this.has(series) && hash === this.#hashOf(series));
      this.#removedSinceSweep = 0;
    }
    this.#ids.collect((series) => this.has(series));
    this.#fitColumns();
    this.#seriesOfMetric = fit(this.#seriesOfMetric, metricsEnd);
    this.#seriesOfTagSet = fit(this.#seriesOfTagSet, tagSetsEnd);
  }

  #ifOfPair(series: number, metric: number, tagSet: number): number {
    return this.#tagSets[series] === tagSet && this.#metrics[series] === metric ? series : NO_ID;
  }

  #hashOf(series: number): number {
    return this.#key.setPair(this.#metrics[series], this.#tagSets[series]).hash;
  }

  #addOther(key: Key, series: number): void {
    const entry = this.#others.find(key) || this.#others.add(key);
    this.#others.words[entry + ID] = series;
    this.#others.words[entry + STAMP] = key.hash;
  }

  #fitColumns(): void {
    this.#metrics = fit(this.#metrics, this.end);
    this.#tagSets = fit(this.#tagSets, this.end);
  }
}
