import { BlockPool } from "./block-pool.ts";
import type { ChunkWriter } from "./chunk.ts";
import { BLOCK, BOUNDS, INTS, type Records, SIZE } from "./records.ts";

/** The buckets of every histogram with explicit bounds: a weight for each bound, then one for all above. */
export class ExplicitHistograms {
  readonly pool = new BlockPool(new Float64Array(1024));
  readonly #boundLists: Float64Array[] = [];
  readonly #listIds = new WeakMap<readonly number[], number>();
  readonly #records: Records;

  constructor(records: Records) {
    this.#records = records;
  }

  create(series: number, bounds: readonly number[]): void {
    const list = this.#listIds.get(bounds) ?? this.#boundLists.push(Float64Array.from(bounds)) - 1;
    this.#listIds.set(bounds, list);
    const { ints } = this.#records;
    ints[series * INTS + BLOCK] = this.pool.take(bounds.length + 1);
    ints[series * INTS + SIZE] = bounds.length;
    ints[series * INTS + BOUNDS] = list;
  }

  add(series: number, value: number, weight: number): void {
    const { ints } = this.#records;
    const bounds = this.#boundLists[ints[series * INTS + BOUNDS]];
    let low = 0;
    let high = bounds.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (bounds[middle] < value) low = middle + 1;
      else high = middle;
    }
    this.pool.counts[ints[series * INTS + BLOCK] + low] += weight;
  }

  flush(series: number, out: ChunkWriter): void {
    const { ints } = this.#records;
    const { counts } = this.pool;
    const block = ints[series * INTS + BLOCK];
    for (let i = block; i <= block + ints[series * INTS + SIZE]; i++) {
      out.bucket(counts[i]);
      counts[i] = 0;
    }
  }
}
