import { mergeExponentialHistograms, mergeHistograms, mergeSummaries } from "../../model/merge.ts";
import {
  DataPointType,
  type ExponentialHistogram,
  type Histogram,
  holdsSamples,
  type Metric,
  type Summary,
} from "../../model/metrics.ts";
import { estimateQuantiles } from "../../model/quantiles.ts";
import type { Reading } from "./common/api.ts";

const QUANTILES = [0.5, 0.9, 0.99];
/** Totals take every point; quantiles, which cost memory and time, take this many. */
const MAX_QUANTILE_POINTS = 10_000;

type Quantiles = Reading["quantiles"];
type Sample = readonly [value: number, weight: number];
type Totals = Pick<Summary, "count" | "sum" | "min" | "max">;

/** By nearest rank. */
function sampleQuantiles(samples: Sample[]): Quantiles {
  samples.sort(([a], [b]) => a - b);
  const total = samples.reduce((sum, [, weight]) => sum + weight, 0);
  return QUANTILES.map((quantile) => {
    let [at, reached] = [0, samples[0][1]];
    while (reached < quantile * total && at < samples.length - 1) reached += samples[++at][1];
    return { quantile, value: samples[at][0] };
  });
}

/** Interpolated within the bucket that holds the rank. */
function bucketQuantiles({ count, min, max, buckets: { boundaries, counts } }: Histogram): Quantiles {
  if (count === 0 || min === undefined || max === undefined) return [];
  return QUANTILES.map((quantile) => {
    let [at, rank] = [0, quantile * count];
    while (rank > counts[at] && at < boundaries.length) rank -= counts[at++];
    const [low, high] = [Math.max(boundaries[at - 1] ?? min, min), Math.min(boundaries[at] ?? max, max)];
    return { quantile, value: low + ((high - low) * rank) / counts[at] };
  });
}

/** Folds one flush's points of a metric, of all its series, into one reading. */
export class ReadingBuilder {
  #points = 0;
  #count = 0;
  #sum = 0;
  #min = Number.POSITIVE_INFINITY;
  #max = Number.NEGATIVE_INFINITY;
  readonly #samples: Sample[] = [];
  #exponential: ExponentialHistogram | undefined = undefined;
  #explicit: Histogram | undefined = undefined;
  #summary: Summary | undefined = undefined;

  add(metric: Metric): void {
    switch (metric.dataPointType) {
      case DataPointType.EXPONENTIAL_HISTOGRAM:
        this.#exponential = this.#fold(metric.dataPoints, this.#exponential, mergeExponentialHistograms);
        return;
      case DataPointType.HISTOGRAM:
        this.#explicit = this.#fold(metric.dataPoints, this.#explicit, (a, b) => mergeHistograms(a, b) ?? a);
        return;
      case DataPointType.SUMMARY:
        this.#summary = this.#fold(metric.dataPoints, this.#summary, mergeSummaries);
        return;
      default: {
        const areSamples = holdsSamples(metric);
        for (const { value, weight = 1 } of metric.dataPoints) {
          const hasRoom = this.#total({ count: weight, sum: value * weight, min: value, max: value });
          if (hasRoom && areSamples) this.#samples.push([value, weight]);
        }
      }
    }
  }

  reading(timeMs: number): Reading {
    const quantiles = this.#quantiles();
    return {
      timeMs,
      count: this.#count,
      sum: this.#sum,
      ...(this.#min <= this.#max && { min: this.#min, max: this.#max }),
      quantiles,
      ...(quantiles.length > 0 && this.#points > MAX_QUANTILE_POINTS && { truncated: true }),
    };
  }

  #fold<Value extends Totals>(
    points: readonly { readonly value: Value }[],
    earlier: Value | undefined,
    merge: (a: Value, b: Value) => Value,
  ): Value | undefined {
    let merged = earlier;
    for (const { value } of points) if (this.#total(value)) merged = merged ? merge(merged, value) : value;
    return merged;
  }

  /** Returns whether the quantiles have room for the point. */
  #total({ count, sum, min = this.#min, max = this.#max }: Totals): boolean {
    this.#count += count;
    this.#sum += sum;
    this.#min = Math.min(this.#min, min);
    this.#max = Math.max(this.#max, max);
    return ++this.#points <= MAX_QUANTILE_POINTS;
  }

  #quantiles(): Quantiles {
    if (this.#exponential) return estimateQuantiles(this.#exponential, QUANTILES);
    if (this.#explicit) return bucketQuantiles(this.#explicit);
    if (this.#summary) return this.#summary.quantiles.filter(({ quantile }) => quantile > 0 && quantile < 1);
    return this.#samples.length > 0 ? sampleQuantiles(this.#samples) : [];
  }
}
