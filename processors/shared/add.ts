/** Adding two values of one series, whatever their type. */
import { mergeExponentialHistograms, mergeHistograms, mergeSummaries } from "../../model/merge.ts";
import type { ExponentialHistogram, Histogram, Summary } from "../../model/metrics.ts";
import type { Point } from "./edit.ts";

const DEFAULT_MAX_SIZE = 160;

/** Both values are of one type. */
export function addValues(a: Point["value"], b: Point["value"]): Point["value"] {
  if (typeof a === "number") return a + (b as number);
  if ("buckets" in a) return addHistograms(a, b as Histogram);
  if ("scale" in a) return addExponentialHistograms(a, b as ExponentialHistogram);
  return mergeSummaries(a, b as Summary);
}

/** Histograms with different bounds can still be added exactly on the bounds that they share. */
function addHistograms(a: Histogram, b: Histogram): Histogram {
  const merged = mergeHistograms(a, b);
  if (merged) return merged;
  const shared = a.buckets.boundaries.filter((bound) => b.buckets.boundaries.includes(bound));
  return addHistograms(coarsen(a, shared), coarsen(b, shared));
}

function coarsen(histogram: Histogram, boundaries: readonly number[]): Histogram {
  const counts = new Array<number>(boundaries.length + 1).fill(0);
  let target = 0;
  for (let i = 0; i < histogram.buckets.counts.length; i++) {
    counts[target] += histogram.buckets.counts[i];
    if (histogram.buckets.boundaries[i] === boundaries[target]) target++;
  }
  return { ...histogram, buckets: { boundaries, counts } };
}

/** A `max_size` above the default shows only in the widths, and the sum may be as wide. */
function addExponentialHistograms(a: ExponentialHistogram, b: ExponentialHistogram): ExponentialHistogram {
  return mergeExponentialHistograms(a, b, Math.max(DEFAULT_MAX_SIZE, widthOf(a), widthOf(b)));
}

function widthOf({ positive, negative }: ExponentialHistogram): number {
  return Math.max(positive.bucketCounts.length, negative.bucketCounts.length);
}
