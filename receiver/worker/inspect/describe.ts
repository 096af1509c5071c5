/** Tells the main thread of some metrics' series, including those that no flush has told of yet. */
import type { SeriesTable } from "../aggregate/series-table.ts";
import type { SentNames } from "./sent-names.ts";

export interface MetricSeries {
  readonly id: number;
  readonly name: string;
  readonly sentAs: readonly string[];
  series: number;
  /** The first series' `TagSetDefinition`s, as JSON. */
  readonly tagSets: string[];
}

/** Leaves out the metrics that have expired. Overflow series are listed even beyond `maxSeries`, up to twice that. */
export function describeMetrics(
  table: SeriesTable,
  sentNames: SentNames,
  ids: readonly number[],
  maxSeries: number,
): MetricSeries[] {
  const isWanted = new Uint8Array(table.metrics.index.end);
  for (const id of ids) isWanted[id] = 1;
  const found = new Map<number, MetricSeries>();
  for (let series = 1; series < table.index.end; series++) {
    const id = table.metricOf(series);
    if (!isWanted[id] || !table.index.has(series)) continue;
    let metric = found.get(id);
    if (metric === undefined) {
      const name = table.nameOf(series);
      metric = { id, name, sentAs: sentNames.of(id, name), series: 0, tagSets: [] };
      found.set(id, metric);
    }
    metric.series++;
    if (metric.tagSets.length < (table.takesFoldedLines(series) ? 2 : 1) * maxSeries) {
      metric.tagSets.push(table.tagSets.index.textOf(table.tagSetOf(series)));
    }
  }
  return [...found.values()];
}
