/** Fills in a rule's defaults, as statsd_exporter does. */
import { Kind } from "../../worker/aggregate/profile.ts";
import type { Rule, Treatment } from "../../worker/mapping/rules.ts";
import type { MappingDefaults, MappingRule } from "./config.ts";

/** statsd_exporter's defaults. */
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const QUANTILES = [{ quantile: 0.5 }, { quantile: 0.9 }, { quantile: 0.99 }];

function firstFilled<Item>(...lists: (readonly Item[] | undefined)[]): readonly Item[] {
  return lists.find((list) => list?.length) ?? [];
}

export function isRegexRule(rule: MappingRule, defaults: MappingDefaults): boolean {
  return (rule.match_type ?? defaults.match_type) === "regex";
}

export function styleOf(own: MappingDefaults, defaults: MappingDefaults): Treatment["style"] {
  return own.style ?? defaults.style ?? "statsd_exporter";
}

/** Where a rule's observer comes from. statsd_exporter's defaults are in seconds, so a rule of `style: otel` skips them. */
function observerLevels(own: MappingDefaults, defaults: MappingDefaults): MappingDefaults[] {
  return own.style === "otel" && defaults.style !== "otel" ? [own] : [own, defaults];
}

export function observerTypeOf(own: MappingDefaults, defaults: MappingDefaults): MappingDefaults["observer_type"] {
  return observerLevels(own, defaults)
    .map((level) => level.observer_type ?? level.timer_type)
    .find((type) => type !== undefined);
}

export function treatmentOf(own: MappingDefaults, defaults: MappingDefaults): Treatment {
  const levels = observerLevels(own, defaults);
  const bounds = firstFilled(...levels.flatMap((level) => [level.histogram_options?.buckets, level.buckets]), BUCKETS);
  const wanted = firstFilled(
    ...levels.flatMap((level) => [level.summary_options?.quantiles, level.quantiles]),
    QUANTILES,
  );
  const observers = {
    histogram: { kind: Kind.EXPLICIT, bounds },
    summary: { kind: Kind.SUMMARY, quantiles: wanted.map(({ quantile }) => quantile) },
  };
  const style = styleOf(own, defaults);
  const observerType = observerTypeOf(own, defaults) ?? (style === "otel" ? undefined : "summary");
  return {
    style,
    observer: observerType && observers[observerType],
    ttlMs: own.ttl || defaults.ttl || undefined,
  };
}

export function resolveRule(rule: MappingRule, defaults: MappingDefaults, origin: Rule["origin"]): Rule {
  return {
    ...treatmentOf(rule, defaults),
    match: rule.match,
    isRegex: isRegexRule(rule, defaults),
    metricType: rule.match_metric_type === "timer" ? "observer" : rule.match_metric_type,
    drop: rule.action === "drop",
    name: rule.name ?? "",
    labels: Object.entries(rule.labels ?? {}),
    honorLabels: rule.honor_labels ?? false,
    help: rule.help,
    scale: rule.scale,
    as: rule.as,
    unit: rule.unit,
    gaugeValue: rule.gauge_value === "last" ? undefined : rule.gauge_value,
    origin,
  };
}
