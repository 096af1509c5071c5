/** Counts series, lines and points on request, at no cost otherwise. */
import type { Aggregator } from "./aggregator.ts";
import { Timed } from "./chunk.ts";
import { Kind } from "./profile.ts";
import { DOUBLES, INTS, LINES, WEIGHT } from "./records.ts";

export const COUNTS_PER_METRIC = 3;

/** By metric id: its series, its lines so far and the sum of their weights, the open interval included. */
export function countMetrics({ series: table, records, timed }: Aggregator): Float64Array<ArrayBuffer> {
  const counts = new Float64Array(table.metrics.index.end * COUNTS_PER_METRIC);
  for (let series = 1; series < table.index.end; series++) {
    if (!table.index.has(series)) continue;
    const metric = table.metricOf(series);
    const at = metric * COUNTS_PER_METRIC;
    if (counts[at]++ === 0) counts.set(table.metrics.activityOf(metric), at + 1);
    counts[at + 1] += records.ints[series * INTS + LINES] >>> 0;
    counts[at + 2] += records.doubles[series * DOUBLES + WEIGHT];
  }
  timed.forEachStamped((series, lines, weight) => {
    counts[table.metricOf(series) * COUNTS_PER_METRIC + 1] += lines;
    counts[table.metricOf(series) * COUNTS_PER_METRIC + 2] += weight;
  });
  return counts;
}

/** The points that the lines so far would give if they were flushed. Idle series hold no lines, and do not count. */
export function countUnflushed({ series: table, records, timed, texts }: Aggregator): number {
  let points = timed.size + timed.outgoing.length / Timed.STRIDE;
  for (let series = 1; series < table.index.end; series++) {
    if (records.doubles[series * DOUBLES + WEIGHT] === 0) continue;
    const { aggregation } = table.profileOf(series);
    if (aggregation.kind === Kind.AGGREGATES) points += aggregation.statistics.length + aggregation.percentiles.length;
    else if (aggregation.kind !== Kind.SAMPLES && aggregation.kind !== Kind.TEXT_COUNTS) points++;
  }
  for (const counted of texts.values()) points += counted.top().length + Number(counted.rest !== 0);
  return points;
}
