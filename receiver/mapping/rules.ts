/** Mapping rules as plain data with their defaults filled in, ready to cross to the ingest thread. */
import { type Aggregation, Kind } from "../aggregate/profile.ts";
import type { MappingDefaults, MappingRule } from "./config.ts";

/** statsd_exporter's defaults. */
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const QUANTILES = [{ quantile: 0.5 }, { quantile: 0.9 }, { quantile: 0.99 }];

/** How statsd_exporter would treat a metric, whether a rule matched it or not. */
export interface Treatment {
  readonly observer: Aggregation;
  readonly ttlMs?: number;
  readonly help?: string;
  readonly scale?: number;
}

export interface Rule extends Treatment {
  readonly match: string;
  readonly isRegex: boolean;
  readonly metricType?: "counter" | "gauge" | "observer";
  readonly drop: boolean;
  readonly name: string;
  readonly labels: readonly (readonly [key: string, template: string])[];
  readonly honorLabels: boolean;
  /** Where the rule is written, for `explain`. */
  readonly origin: string;
}

export interface RuleSet {
  readonly rules: readonly Rule[];
  readonly literalsFirst: boolean;
  readonly defaults: Treatment;
}

function firstFilled<Item>(...lists: (readonly Item[] | undefined)[]): readonly Item[] {
  return lists.find((list) => list?.length) ?? [];
}

export function treatmentOf(own: MappingDefaults, defaults: MappingDefaults): Treatment {
  const levels = [own, defaults];
  const type = own.observer_type ?? own.timer_type ?? defaults.observer_type ?? defaults.timer_type;
  const bounds = firstFilled(...levels.flatMap((level) => [level.histogram_options?.buckets, level.buckets]), BUCKETS);
  const wanted = firstFilled(
    ...levels.flatMap((level) => [level.summary_options?.quantiles, level.quantiles]),
    QUANTILES,
  );
  return {
    observer:
      type === "histogram"
        ? { kind: Kind.EXPLICIT, bounds }
        : { kind: Kind.SUMMARY, quantiles: wanted.map(({ quantile }) => quantile) },
    ttlMs: own.ttl || defaults.ttl || undefined,
  };
}

export function resolveRule(rule: MappingRule, defaults: MappingDefaults, origin: string): Rule {
  return {
    ...treatmentOf(rule, defaults),
    match: rule.match,
    isRegex: (rule.match_type ?? defaults.match_type) === "regex",
    metricType: rule.match_metric_type === "timer" ? "observer" : rule.match_metric_type,
    drop: rule.action === "drop",
    name: rule.name,
    labels: Object.entries(rule.labels ?? {}).map(([key, template]) => [key, String(template)]),
    honorLabels: rule.honor_labels ?? false,
    help: rule.help,
    scale: rule.scale,
    origin,
  };
}
