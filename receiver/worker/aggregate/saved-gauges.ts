/** Reads the gauges' values out of the aggregator before a restart, and puts them back after it. */
import type { Aggregator } from "./aggregator.ts";
import { type Identity, Kind } from "./profile.ts";
import { DOUBLES, DRIFT, VALUE } from "./records.ts";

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
