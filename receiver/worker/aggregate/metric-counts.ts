/** Counts each metric's series and lines on request, at no cost otherwise. */
import type { Aggregator } from "./aggregator.ts";
import { DOUBLES, INTS, LINES, WEIGHT } from "./records.ts";

export const COUNTS_PER_METRIC = 3;

/** By metric id: its series, its lines so far and the sum of their weights, the open interval included. */
export function countMetrics({ series: table, records }: Aggregator): Float64Array<ArrayBuffer> {
  const counts = new Float64Array(table.metrics.index.end * COUNTS_PER_METRIC);
  for (let series = 1; series < table.index.end; series++) {
    if (!table.index.has(series)) continue;
    const metric = table.metricOf(series);
    const at = metric * COUNTS_PER_METRIC;
    if (counts[at]++ === 0) counts.set(table.metrics.activityOf(metric), at + 1);
    counts[at + 1] += records.ints[series * INTS + LINES] >>> 0;
    counts[at + 2] += records.doubles[series * DOUBLES + WEIGHT];
  }
  return counts;
}
