import type { StatsdOrigin, StatsdType } from "../../../model/metrics.ts";

/** How a series is aggregated. */
export const Kind = {
  COUNTER: 0,
  GAUGE: 1,
  SET: 2,
  /** Timer samples that are passed on one by one: the observer `gauge`. */
  SAMPLES: 3,
  SUMMARY: 4,
  EXPONENTIAL: 5,
  EXPLICIT: 6,
  /** A count for each distinct text. */
  TEXT_COUNTS: 7,
  /** A counter that also falls. Its running total outlives flushes, as a gauge's value does. */
  UPDOWN: 8,
  /** Chosen statistics of timer samples, each exported as a metric of its own. */
  AGGREGATES: 9,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

export type Rounding = "int" | "float" | "stochastic_int";

/** Which of the values that a gauge had in an interval is exported. */
export type GaugeValue = "last" | "min" | "max" | "mean";

/**
 * Each is also its metric's suffix, as in the Datadog Agent and veneur. `hmean` is the harmonic mean, and `stddev` the
 * population's standard deviation, as in Telegraf.
 */
export const STATISTICS = ["min", "max", "median", "avg", "count", "sum", "hmean", "stddev"] as const;
export type Statistic = (typeof STATISTICS)[number];

export interface Aggregates {
  readonly kind: typeof Kind.AGGREGATES;
  /** Neither list repeats an item, and they are not both empty. */
  readonly statistics: readonly Statistic[];
  /** From 0 to 100. */
  readonly percentiles: readonly number[];
  /** `count` is a counter, or a gauge of samples per second. */
  readonly countAs: "counter" | "rate";
}

export type Aggregation =
  | { readonly kind: typeof Kind.COUNTER; readonly rounding: Rounding; readonly monotonic: boolean }
  | { readonly kind: typeof Kind.GAUGE; readonly value?: GaugeValue }
  | { readonly kind: typeof Kind.SET | typeof Kind.SAMPLES | typeof Kind.UPDOWN }
  | Aggregates
  | { readonly kind: typeof Kind.TEXT_COUNTS; readonly monotonic: boolean }
  | { readonly kind: typeof Kind.SUMMARY; readonly quantiles: readonly number[] }
  | { readonly kind: typeof Kind.EXPONENTIAL; readonly maxSize: number }
  | { readonly kind: typeof Kind.EXPLICIT; readonly bounds: readonly number[] };

/** All that the config decides about a metric. Many metrics share one, and it crosses threads as JSON. */
export interface Profile extends Pick<StatsdOrigin, "finalName" | "ttlMs"> {
  readonly type: StatsdType;
  readonly aggregation: Aggregation;
  readonly help?: string;
}

/** Whether a series' value outlives flushes, so that later lines can change it. */
export function keepsValue(kind: Kind): boolean {
  return kind === Kind.GAUGE || kind === Kind.UPDOWN;
}

export function needsSamples({ statistics, percentiles }: Aggregates): boolean {
  return percentiles.length > 0 || statistics.includes("median");
}

/** Series can pass from one profile to another only if they keep their buckets or samples in the same way. */
export function sameLayout({ aggregation: a }: Profile, { aggregation: b }: Profile): boolean {
  if (a.kind === Kind.AGGREGATES && b.kind === Kind.AGGREGATES) return needsSamples(a) === needsSamples(b);
  const bucketed = a.kind === Kind.EXPONENTIAL || a.kind === Kind.EXPLICIT;
  return a.kind === b.kind && (!bucketed || JSON.stringify(a) === JSON.stringify(b));
}

/** A series as it is exported: what remains of a line after mapping, without its value. */
export interface Identity {
  readonly name: string;
  readonly unit: string;
  readonly profile: Profile;
  /** Empty unless senders are kept apart. Its form is that of origin/origin-text.ts. */
  readonly sender: string;
  /** A JSON object with sorted keys, so equal sets have equal text. */
  readonly attributes: string;
}
