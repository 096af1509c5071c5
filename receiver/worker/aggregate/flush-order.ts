import { fit } from "./columns.ts";

/**
 * What a flush keeps together. By metric, a name is encoded once and not in every batch, and an exporter that keeps
 * totals finds a metric's series side by side in memory.
 */
export type Grouping = "metric" | "tagSet";

/** How many series are looked at before the reader runs again. */
export const SERIES_PER_STEP = 65_536;

/** The series that this flush exports, sorted by counting. Its columns are reused. */
export class FlushOrder {
  size = 0;
  sorted = new Int32Array(1024);
  #added = new Int32Array(1024);
  #starts = new Int32Array(1024);

  /** Starts afresh, with room for series ids below `end`. */
  reset(end: number): void {
    this.size = 0;
    this.#added = fit(this.#added, end);
    this.sorted = fit(this.sorted, end);
  }

  add(series: number): void {
    this.#added[this.size++] = series;
  }

  /** Fills `sorted`, and yields where the reader should run. Groups are numbered below `groups`. */
  *sort(groupOf: (series: number) => number, groups: number): Generator<void> {
    this.#starts = fit(this.#starts, groups + 1).fill(0, 0, groups + 1);
    const [added, starts, sorted] = [this.#added, this.#starts, this.sorted];
    yield* this.#inSteps((from, to) => {
      for (let i = from; i < to; i++) starts[groupOf(added[i]) + 1]++;
    });
    for (let group = 1; group < groups; group++) starts[group] += starts[group - 1];
    yield* this.#inSteps((from, to) => {
      for (let i = from; i < to; i++) sorted[starts[groupOf(added[i])]++] = added[i];
    });
  }

  *#inSteps(work: (from: number, to: number) => void): Generator<void> {
    for (let from = 0; from < this.size; from += SERIES_PER_STEP) {
      if (from > 0) yield;
      work(from, Math.min(from + SERIES_PER_STEP, this.size));
    }
  }
}
