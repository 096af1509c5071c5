/** The metrics that `observer_type: aggregates` makes of one timer. */
import { type Aggregates, Kind, type Profile } from "../../worker/aggregate/profile.ts";

export interface Part {
  /** With its separator. */
  readonly suffix: string;
  readonly hasUnit: boolean;
  readonly profile: Profile;
}

/** In the order of the values in a chunk's row. The names are those of the Datadog Agent and veneur. */
export function partsOf(timer: Profile, { statistics, percentiles, countAs }: Aggregates): Part[] {
  const gauge: Profile = { ...timer, type: "gauge", aggregation: { kind: Kind.GAUGE } };
  const aggregation = { kind: Kind.COUNTER, rounding: "int", monotonic: true } as const;
  const count: Profile = countAs === "rate" ? gauge : { ...timer, type: "counter", aggregation };
  const names = [...statistics, ...percentiles.map((percent) => `${String(percent).replace(/\W/g, "_")}percentile`)];
  return names.map((name) => ({
    suffix: (timer.finalName ? "_" : ".") + name,
    hasUnit: name !== "count",
    profile: name === "count" ? count : gauge,
  }));
}
