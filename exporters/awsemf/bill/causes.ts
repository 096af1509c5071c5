/**
 * An even sample of a sliding window's billed metrics, which tells the names and the tags that cause most of them.
 * Each slot keeps the lowest of the hashes that fall into it, so a metric's chance does not grow with its points.
 */
import type { CostShare } from "../../../model/cost.ts";
import { type Label, OTEL_LIB } from "../labels.ts";

/** A cause of a quarter of the bill is then known to about 2% of its size. */
const SLOTS = 8192;
const SHOWN = 10;

interface Sample {
  readonly name: string;
  readonly labels: readonly Label[];
}

export class Causes {
  readonly #hashes = new Int32Array(SLOTS);
  /** The first tick at which a slot's sample is out of the window. */
  readonly #expiries = new Int32Array(SLOTS);
  readonly #samples = new Array<Sample | undefined>(SLOTS);
  readonly #windowTicks: number;

  constructor(windowTicks: number) {
    this.#windowTicks = windowTicks;
  }

  add(hash: number, tick: number, name: string, labels: readonly Label[]): void {
    const slot = hash & (SLOTS - 1);
    const isFree = this.#expiries[slot] <= tick;
    if (!isFree && hash > this.#hashes[slot]) return;
    // Labels are made anew for each batch, and many share each copy.
    if (isFree || hash < this.#hashes[slot]) this.#samples[slot] = { name, labels };
    this.#hashes[slot] = hash;
    this.#expiries[slot] = tick + this.#windowTicks;
  }

  /** Divides `total` billed metrics as the sample does. */
  shares(total: number, tick: number): { metrics: CostShare[]; tags: CostShare[] } {
    const samples = this.#samples.filter((_, slot) => this.#expiries[slot] > tick) as Sample[];
    const largest = (names: readonly string[]): CostShare[] => {
      const counts = new Map<string, number>();
      for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
      return [...counts]
        .sort(([a, ofA], [b, ofB]) => ofB - ofA || (a < b ? -1 : 1))
        .slice(0, SHOWN)
        .map(([name, count]) => ({ name, billedMetrics: Math.round((total * count) / samples.length) }));
    };
    // Every set has OTelLib, with one value, so it causes nothing.
    const tags = samples.flatMap(({ labels }) => labels.map(({ key }) => key)).filter((key) => key !== OTEL_LIB);
    return { metrics: largest(samples.map(({ name }) => name)), tags: largest(tags) };
  }
}
