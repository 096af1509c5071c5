import type { Counts, ExponentialBuckets, ExponentialHistogram, Histogram, Summary } from "../../../model/metrics.ts";
import { type Chunk, MAX_NARROW_COUNT } from "../../worker/aggregate/chunk.ts";

const NO_BUCKETS: ExponentialBuckets = { offset: 0, bucketCounts: new Uint16Array(0) };

type Columns = Pick<Chunk, "rows" | "narrowBuckets" | "wideBuckets" | "texts">;

export const EMPTY_CHUNK: Columns = {
  rows: new Float64Array(0),
  narrowBuckets: new Uint16Array(0),
  wideBuckets: new Float64Array(0),
  texts: [],
};

/** Reads a chunk's rows back in the order in which they were written. Bucket counts are views, not copies. */
export class ChunkReader {
  readonly #chunk: Columns;
  #row = 0;
  #narrow = 0;
  #wide = 0;
  #texts = 0;

  constructor(chunk: Columns) {
    this.#chunk = chunk;
  }

  get hasMore(): boolean {
    return this.#row < this.#chunk.rows.length;
  }

  number(): number {
    return this.#chunk.rows[this.#row++];
  }

  /** For ids, offsets and lengths: a whole number read from a double would otherwise be boxed wherever it is stored. */
  integer(): number {
    return this.number() | 0;
  }

  text(): string {
    return this.#chunk.texts[this.#texts++];
  }

  summary(quantiles: readonly number[]): Summary {
    return {
      count: this.number(),
      sum: this.number(),
      min: this.number(),
      max: this.number(),
      quantiles: quantiles.map((quantile) => ({ quantile, value: this.number() })),
    };
  }

  histogram(boundaries: readonly number[]): Histogram {
    const count = this.number();
    const buckets = { boundaries, counts: this.#counts(count, boundaries.length + 1) };
    return { count, sum: this.number(), min: this.number(), max: this.number(), buckets };
  }

  exponentialHistogram(): ExponentialHistogram {
    const count = this.number();
    const { narrowBuckets, wideBuckets } = this.#chunk;
    return {
      count,
      sum: this.number(),
      min: this.number(),
      max: this.number(),
      scale: this.integer(),
      zeroCount: count > MAX_NARROW_COUNT ? wideBuckets[this.#wide++] : narrowBuckets[this.#narrow++],
      positive: this.#side(count),
      negative: this.#side(count),
    };
  }

  #side(count: number): ExponentialBuckets {
    const offset = this.integer();
    const length = this.integer();
    return length === 0 ? NO_BUCKETS : { offset, bucketCounts: this.#counts(count, length) };
  }

  #counts(count: number, length: number): Counts {
    if (count > MAX_NARROW_COUNT) {
      this.#wide += length;
      return this.#chunk.wideBuckets.subarray(this.#wide - length, this.#wide);
    }
    this.#narrow += length;
    return this.#chunk.narrowBuckets.subarray(this.#narrow - length, this.#narrow);
  }
}
