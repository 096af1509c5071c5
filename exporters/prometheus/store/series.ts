/** What is kept for one series. There may be a million, so each field earns its place. */
import { mergeSummaries } from "../../../model/merge.ts";
import type { Attributes, Counts, Histogram, HrTime, MetricDescriptor, Summary } from "../../../model/metrics.ts";
import { NO_TIME } from "../../../model/time.ts";
import { addCounts, type CountArray, NO_COUNTS, runningTotals } from "./counts.ts";
import type { Origin } from "./origin.ts";

/** Shared by the series that one batch updated from one origin. */
export interface Arrival {
  readonly origin: Origin;
  /** By `performance.now()`, so that setting the clock expires nothing. */
  readonly atMs: number;
  readonly epochMs: number;
  /** Numbers the flush; the batches of one flush share it. */
  readonly flush: number;
}

export abstract class Series<Value = unknown> {
  readonly key: string;
  /** The latest point's source, from which a reload can name the series anew. */
  descriptor: MetricDescriptor;
  attributes: Attributes;
  arrival: Arrival;
  /** The latest point's own time, but no later than its arrival: a point from the future must not block the rest. */
  timeMs = 0;
  /** Set while the series follows a cumulative stream: when that began. */
  startMs: number | undefined = undefined;
  /** When the total was zero; not set for a gauge. It is a point's own start, which a flush's points share. */
  created: HrTime = NO_TIME;
  /** Belongs to its family, which may keep its series as a list. */
  next: Series | undefined = undefined;

  constructor(key: string, descriptor: MetricDescriptor, attributes: Attributes, arrival: Arrival) {
    this.key = key;
    this.descriptor = descriptor;
    this.attributes = attributes;
    this.arrival = arrival;
  }

  /** What only ever grows in a counter or a distribution: the value, or the count. */
  abstract get total(): number;
  abstract add(delta: Value, sameFlush: boolean): void;
  abstract set(value: Value): void;
  /** The state as a point's value. It may share storage with the series. */
  abstract read(): Value;
}

export class NumberSeries extends Series<number> {
  value = 0;

  get total(): number {
    return this.value;
  }

  add(delta: number): void {
    this.value += delta;
  }

  set(value: number): void {
    this.value = value;
  }

  read(): number {
    return this.value;
  }
}

export abstract class DistributionSeries<Value = unknown> extends Series<Value> {
  count = 0;
  sum = 0;

  get total(): number {
    return this.count;
  }

  /** The sum stops at the largest double: an infinity would turn into NaN, and stay so. */
  protected addTotals({ count, sum }: { readonly count: number; readonly sum: number }): void {
    this.count += count;
    if (!Number.isNaN(sum)) this.sum = Math.min(Math.max(this.sum + sum, -Number.MAX_VALUE), Number.MAX_VALUE);
  }

  set(value: Value): void {
    this.count = 0;
    this.sum = 0;
    this.add(value, false);
  }
}

export class HistogramSeries extends DistributionSeries<Histogram> {
  bounds: readonly number[] = [];
  counts: CountArray = NO_COUNTS;

  /** The caller sees to it that the bounds are the same as before. */
  add(delta: Histogram): void {
    const { boundaries, counts } = delta.buckets;
    this.bounds = boundaries;
    this.counts = addCounts(this.count === 0 ? new Uint8Array(counts.length) : this.counts, counts);
    this.addTotals(delta);
  }

  read(): Histogram {
    return { count: this.count, sum: this.sum, buckets: { boundaries: this.bounds, counts: this.counts } };
  }

  /** How many values are at most each bound. */
  classicCounts(): Counts {
    return runningTotals(this.counts, this.bounds.length);
  }
}

/** Count and sum accumulate. Quantiles cannot, so they are those of the latest flush that had samples. */
export class SummarySeries extends DistributionSeries<Summary> {
  /** Quantile, value, quantile, value and so on, rising and without repeats: unboxed, unlike a list of objects. */
  quantiles: number[] = [];
  #flushCount = 0;

  add(delta: Summary, sameFlush: boolean): void {
    const recent = sameFlush ? mergeSummaries(delta, { ...this.read(), count: this.#flushCount }) : delta;
    this.addTotals(delta);
    this.#flushCount = recent.count;
    if (recent.count === 0 && this.quantiles.length > 0) return;
    const sorted = recent.quantiles.toSorted((a, b) => a.quantile - b.quantile);
    const distinct = sorted.filter(({ quantile }, i) => quantile !== sorted[i - 1]?.quantile);
    if (this.quantiles.length !== distinct.length * 2) this.quantiles = new Array(distinct.length * 2).fill(0);
    distinct.forEach(({ quantile, value }, i) => {
      this.quantiles[2 * i] = quantile;
      this.quantiles[2 * i + 1] = value;
    });
  }

  read(): Summary {
    const quantiles = [];
    for (let i = 0; i < this.quantiles.length; i += 2) {
      quantiles.push({ quantile: this.quantiles[i], value: this.quantiles[i + 1] });
    }
    return { count: this.count, sum: this.sum, quantiles };
  }
}
