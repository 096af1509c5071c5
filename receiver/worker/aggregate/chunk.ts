/** A part of a flush as it crosses from the ingest thread: columns of numbers, and text only for what is new. */
import { fit } from "./columns.ts";
import type { MetricDefinition } from "./metric-table.ts";
import type { Profile } from "./profile.ts";

export interface Chunk {
  /** The profiles that follow those of earlier chunks. */
  readonly profiles: readonly Profile[];
  /** JSON: a list of `MetricDefinition`. */
  readonly metrics: string;
  /** JSON: a list of `TagSetDefinition`, for the ids in `tagSetIds`. */
  readonly tagSets: string;
  readonly tagSetIds: readonly number[];
  /** Points that keep their own time, each a row of `Timed`. */
  readonly timed: Float64Array<ArrayBuffer>;
  /**
   * For each series with data, its metric, its tag set and then, by kind:
   * - counter, up-down counter, gauge, set: value
   * - aggregates: a value for each statistic, then for each percentile
   * - text counts: n, n counts (of the next n `texts`), the count of all other texts
   * - summary: count, sum, min, max, a value for each quantile
   * - explicit: count, sum, min, max; its buckets
   * - exponential: count, sum, min, max, scale, offset and length of each side; its buckets are zero, then the sides
   */
  readonly rows: Float64Array<ArrayBuffer>;
  /** The buckets of the histograms whose count fits 16 bits, in the order of the rows. */
  readonly narrowBuckets: Uint16Array<ArrayBuffer>;
  readonly wideBuckets: Float64Array<ArrayBuffer>;
  readonly texts: readonly string[];
  /** These ids are free once this chunk has been read. */
  readonly expired: { readonly metrics: readonly number[]; readonly tagSets: readonly number[] };
}

/** Until the flush, `METRIC` holds the series. The time is in ms. */
export const Timed = { METRIC: 0, TAG_SET: 1, VALUE: 2, TIME: 3, WEIGHT: 4, STRIDE: 5 } as const;
export const MAX_NARROW_COUNT = 0xffff;

export function columnsOf(chunk: Chunk): ArrayBufferView<ArrayBuffer>[] {
  return [chunk.timed, chunk.rows, chunk.narrowBuckets, chunk.wideBuckets];
}

/** Collects a chunk. Its columns are reused, and `take` copies out only what was written. */
export class ChunkWriter {
  readonly metrics: MetricDefinition[] = [];
  readonly tagSets: string[] = [];
  readonly tagSetIds: number[] = [];
  readonly texts: string[] = [];
  readonly expired = { metrics: [] as number[], tagSets: [] as number[] };
  #rows = new Float64Array(1024);
  #narrow = new Uint16Array(1024);
  #wide = new Float64Array(1024);
  #rowsLength = 0;
  #narrowLength = 0;
  #wideLength = 0;
  #profilesSent = 0;
  #count = 0;
  #weightSoFar = 0;
  #countSoFar = 0;

  number(value: number): this {
    if (this.#rowsLength === this.#rows.length) this.#rows = fit(this.#rows, this.#rowsLength + 1);
    this.#rows[this.#rowsLength++] = value;
    return this;
  }

  /** Starts the buckets of a histogram whose weights and `carried` add up to `count`, but for rounding. */
  beginBuckets(count: number, carried: number): void {
    this.#count = count;
    this.#weightSoFar = carried;
    this.#countSoFar = 0;
  }

  bucket(weight: number): void {
    const steps = this.#stepsFor(weight);
    if (this.#count > MAX_NARROW_COUNT) {
      if (this.#wideLength === this.#wide.length) this.#wide = fit(this.#wide, this.#wideLength + 1);
      this.#wide[this.#wideLength++] = steps;
    } else {
      if (this.#narrowLength === this.#narrow.length) this.#narrow = fit(this.#narrow, this.#narrowLength + 1);
      this.#narrow[this.#narrowLength++] = steps;
    }
  }

  /** Like `bucket` for each of the first weights, but quicker where most are 0. */
  weights(weights: Float64Array, length: number): void {
    if (this.#count > MAX_NARROW_COUNT) {
      for (let i = 0; i < length; i++) this.bucket(weights[i]);
      return;
    }
    const from = this.#narrowLength;
    this.#narrowLength += length;
    if (this.#narrowLength > this.#narrow.length) this.#narrow = fit(this.#narrow, this.#narrowLength);
    this.#narrow.fill(0, from, from + length);
    for (let i = 0; i < length; i++) {
      if (weights[i] !== 0) this.#narrow[from + i] = this.#stepsFor(weights[i]);
    }
  }

  /** All of a histogram's buckets or none come this way: counts of samples that each weigh `unit`. */
  steps(counts: Uint16Array, start: number, end: number, unit: number): void {
    if (unit !== 1 || this.#count > MAX_NARROW_COUNT) {
      for (let i = start; i < end; i++) this.bucket(counts[i] * unit);
      return;
    }
    const from = this.#narrowLength - start;
    this.#narrowLength += end - start;
    if (this.#narrowLength > this.#narrow.length) this.#narrow = fit(this.#narrow, this.#narrowLength);
    const narrow = this.#narrow;
    for (let i = start; i < end; i++) narrow[from + i] = counts[i];
    this.#countSoFar = this.#count;
  }

  /** Weights added in another order can fall just short of the count: the last filled bucket takes the difference. */
  endBuckets(): void {
    if (this.#countSoFar === this.#count) return;
    const [column, length] =
      this.#count > MAX_NARROW_COUNT ? [this.#wide, this.#wideLength] : [this.#narrow, this.#narrowLength];
    let last = length - 1;
    while (last > 0 && column[last] === 0) last--;
    column[last] += this.#count - this.#countSoFar;
  }

  take(profiles: readonly Profile[], timed = new Float64Array(0)): Chunk {
    const chunk: Chunk = {
      profiles: profiles.slice(this.#profilesSent),
      metrics: JSON.stringify(this.metrics.splice(0)),
      tagSets: `[${this.tagSets.splice(0).join(",")}]`,
      tagSetIds: this.tagSetIds.splice(0),
      timed,
      rows: this.#rows.slice(0, this.#rowsLength),
      narrowBuckets: this.#narrow.slice(0, this.#narrowLength),
      wideBuckets: this.#wide.slice(0, this.#wideLength),
      texts: this.texts.splice(0),
      expired: { metrics: this.expired.metrics.splice(0), tagSets: this.expired.tagSets.splice(0) },
    };
    this.#profilesSent = profiles.length;
    this.#rowsLength = 0;
    this.#narrowLength = 0;
    this.#wideLength = 0;
    return chunk;
  }

  /** Rounds the running total and not each weight, so that the buckets add up to the count. */
  #stepsFor(weight: number): number {
    this.#weightSoFar += weight;
    const steps = Math.min(Math.floor(this.#weightSoFar + 0.5), this.#count) - this.#countSoFar;
    this.#countSoFar += steps;
    return steps;
  }
}
