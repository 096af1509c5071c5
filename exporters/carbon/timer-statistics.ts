/** Etsy statsd's statistics of one timer. Sums run over the sorted samples, as there, so that they agree to the bit. */
import { binLimit } from "./config.ts";

export type Statistic = readonly [name: string, value: number];

/** Takes at least one sample, in rising order. */
export function sampleStatistics(sorted: Float64Array, thresholds: readonly number[]): Statistic[] {
  const n = sorted.length;
  const [sum, squares] = sumsOfLowest(sorted, n);
  const mean = sum / n;
  const deviation = sorted.reduce((total, sample) => total + (sample - mean) * (sample - mean), 0);
  const middle = n >> 1;
  return [
    ["lower", sorted[0]],
    ["upper", sorted[n - 1]],
    ["sum", sum],
    ["sum_squares", squares],
    ["mean", mean],
    ["median", n % 2 === 1 ? sorted[middle] : (sorted[middle - 1] + sorted[middle]) / 2],
    ["std", Math.sqrt(deviation / n)],
    ...thresholds.flatMap((percent) => thresholdStatistics(sorted, percent, [sum, squares])),
  ];
}

type Sums = readonly [sum: number, squares: number];

function sumsOfLowest(sorted: Float64Array, count: number): Sums {
  let sum = 0;
  let squares = 0;
  for (let i = 0; i < count; i++) {
    sum += sorted[i];
    squares += sorted[i] * sorted[i];
  }
  return [sum, squares];
}

function thresholdStatistics(sorted: Float64Array, percent: number, totals: Sums): Statistic[] {
  const n = sorted.length;
  const k = n === 1 ? 1 : Math.round((Math.abs(percent) / 100) * n);
  if (k === 0) return [];
  const lowest = sumsOfLowest(sorted, percent > 0 ? k : n - k);
  const [sum, squares] = percent > 0 ? lowest : [totals[0] - lowest[0], totals[1] - lowest[1]];
  const label = String(percent).replace(".", "_").replace("-", "top");
  return [
    [`count_${label}`, k],
    [`mean_${label}`, sum / k],
    percent > 0 ? [`upper_${label}`, sorted[k - 1]] : [`lower_${label}`, sorted[n - k]],
    [`sum_${label}`, sum],
    [`sum_squares_${label}`, squares],
  ];
}

export function binCounts(sorted: Float64Array, bins: readonly (number | "inf")[]): Statistic[] {
  let end = 0;
  return bins.map((bin) => {
    const start = end;
    while (end < sorted.length && sorted[end] < binLimit(bin)) end++;
    return [`histogram.bin_${String(bin).replace(".", "_")}`, end - start];
  });
}
