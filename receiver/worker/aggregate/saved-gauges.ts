/** Reads the values of gauges and up-down counters out of the aggregator before a restart, and puts them back. */
import { steadyNowMs } from "../../../model/time.ts";
import type { Aggregator } from "./aggregator.ts";
import { type Identity, Kind, keepsValue, type Profile } from "./profile.ts";
import { DOUBLES, DRIFT, VALUE } from "./records.ts";

/** A value, kept so that `+1` after a restart adds to it, with what it takes to repeat it before any line comes. */
export interface SavedGauge extends Omit<Identity, "profile">, Pick<Profile, "ttlMs" | "finalName" | "help"> {
  readonly value: number;
  /** By the system's clock, the only one that two processes share. */
  readonly lastSeenMs: number;
  readonly updown?: boolean;
}

export function saveGauges({ series: table, records }: Aggregator): SavedGauge[] {
  const gauges: SavedGauge[] = [];
  const [nowMs, steadyMs] = [Date.now(), steadyNowMs()];
  for (let series = 1; series < table.index.end; series++) {
    if (!table.index.has(series)) continue;
    const { aggregation, ttlMs, finalName, help } = table.profileOf(series);
    const updown = aggregation.kind === Kind.UPDOWN || undefined;
    if (!keepsValue(aggregation.kind) || records.doubles[series * DOUBLES + DRIFT] === 0) continue;
    const [, , unit, name] = table.metrics.definitionOf(table.metricOf(series));
    const { sender, attributes } = table.tagSets.get(table.tagSetOf(series));
    const value = records.doubles[series * DOUBLES + VALUE];
    const lastSeenMs = Math.round(nowMs - Math.max(steadyMs - table.lastSeenMs[series], 0));
    gauges.push({ name, unit, sender, attributes, value, lastSeenMs, ttlMs, finalName, help, updown });
  }
  return gauges;
}

/** The gauges are idle until a line reaches them. Then they take the profile that the config gives them. */
export function restoreGauges(aggregator: Aggregator, gauges: readonly SavedGauge[]): void {
  const [nowMs, steadyMs] = [Date.now(), steadyNowMs()];
  for (const { value, lastSeenMs, ttlMs, finalName, help, updown, ...identity } of gauges) {
    const aggregation = updown ? { kind: Kind.UPDOWN } : { kind: Kind.GAUGE };
    const profile: Profile = { type: updown ? "counter" : "gauge", aggregation, finalName, ttlMs, help };
    const idleMs = Math.max(nowMs - lastSeenMs, 0);
    if (idleMs > aggregator.ttlOf(profile)) continue;
    const { series } = aggregator.series.admit({ ...identity, profile }, false, false, false);
    if (series === 0) continue;
    aggregator.series.lastSeenMs[series] = steadyMs - idleMs;
    aggregator.records.doubles[series * DOUBLES + VALUE] = value;
    aggregator.records.doubles[series * DOUBLES + DRIFT] = Number.NaN;
  }
  aggregator.series.metrics.reconfigure();
}
