/** Readings of the aggregator that are made on request, and cost nothing otherwise. */
import type { Aggregator } from "./aggregator.ts";
import { type Identity, Kind } from "./profile.ts";
import { DOUBLES, DRIFT, INTS, LINES, VALUE, WEIGHT } from "./records.ts";

export const CENSUS_STRIDE = 3;

/** By metric id: its series, its lines so far and the sum of their weights, the open interval included. */
export function takeCensus({ series: table, records }: Aggregator): Float64Array<ArrayBuffer> {
  const census = new Float64Array(table.metrics.index.end * CENSUS_STRIDE);
  for (let series = 1; series < table.index.end; series++) {
    if (!table.index.has(series)) continue;
    const metric = table.metricOf(series);
    const at = metric * CENSUS_STRIDE;
    if (census[at]++ === 0) census.set(table.metrics.activityOf(metric), at + 1);
    census[at + 1] += records.ints[series * INTS + LINES] >>> 0;
    census[at + 2] += records.doubles[series * DOUBLES + WEIGHT];
  }
  return census;
}

/** A gauge's value, kept so that `+1` after a restart adds to it. */
export interface SavedGauge extends Omit<Identity, "profile"> {
  readonly value: number;
  readonly lastSeenMs: number;
  readonly ttlMs?: number;
}

export function saveGauges({ series: table, records }: Aggregator): SavedGauge[] {
  const gauges: SavedGauge[] = [];
  for (let series = 1; series < table.index.end; series++) {
    if (!table.index.has(series) || table.profileOf(series).aggregation.kind !== Kind.GAUGE) continue;
    const [, , unit, name] = table.metrics.definitionOf(table.metricOf(series));
    const { sender, attributes } = table.tagSets.get(table.tagSetOf(series));
    const value = records.doubles[series * DOUBLES + VALUE];
    const { ttlMs } = table.profileOf(series);
    gauges.push({ name, unit, sender, attributes, value, lastSeenMs: table.lastSeenMs[series], ttlMs });
  }
  return gauges;
}

/** The gauges are idle until a line reaches them. Then they take the profile that the config gives them. */
export function restoreGauges(aggregator: Aggregator, gauges: readonly SavedGauge[]): void {
  for (const { value, lastSeenMs, ttlMs, ...identity } of gauges) {
    if (aggregator.isPastTtl(lastSeenMs, ttlMs, Date.now())) continue;
    const profile = { type: "gauge", aggregation: { kind: Kind.GAUGE }, ttlMs } as const;
    const { series } = aggregator.series.admit({ ...identity, profile }, false, false);
    if (series === 0) continue;
    aggregator.series.lastSeenMs[series] = lastSeenMs;
    aggregator.records.doubles[series * DOUBLES + VALUE] = value;
    aggregator.records.doubles[series * DOUBLES + DRIFT] = Number.NaN;
  }
  aggregator.series.metrics.reconfigure();
}
