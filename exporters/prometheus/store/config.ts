/** The config keys that both exporters have, and what the store makes of them. */

import * as z from "zod";
import { duration, stringList } from "../../../config/values.ts";
import { SERVICE_KEYS } from "../../shared/resource-attributes.ts";
import { DEFAULT_BOUNDS } from "./classic-buckets.ts";
import { labelName, type NameRules } from "./names.ts";
import { type LabelRules, SCOPE_LABELS } from "./origin.ts";
import type { StoreLimits } from "./store.ts";

const resourceLabels = z
  .strictObject({
    included: stringList.optional().describe("Globs (`*`, `?`) on the keys to copy. Unset with `excluded`: all."),
    excluded: stringList.optional().describe("Globs on the keys not to copy."),
    enabled: z.boolean().optional().describe("Copy every resource attribute."),
    exclude_service_attributes: z
      .boolean()
      .optional()
      .describe("With `enabled`: leave out the three attributes that make `job` and `instance`."),
  })
  .refine(
    (set) => !((set.enabled || set.exclude_service_attributes) && (set.included?.length || set.excluded?.length)),
    "has both enabled and included/excluded; keep one of the two forms",
  );

const PLAIN_NAMES: NameRules = { namespace: "", suffixes: false, charset: "legacy", strictUnderscores: false };

/** Labels for every series. */
export function fixedLabels(value: z.ZodString): z.ZodRecord<z.ZodString, z.ZodString> {
  return z.record(z.string(), value).superRefine((labels, context) => {
    for (const key of Object.keys(labels)) {
      const name = labelName(key, PLAIN_NAMES);
      if (key !== "" && !key.startsWith("__") && !["le", "quantile", ...SCOPE_LABELS].includes(name)) continue;
      context.addIssue({ code: "custom", path: [key], message: "is a reserved label name; choose another" });
    }
  });
}

export const storeKeys = {
  namespace: z.string().default("").describe("Goes before every metric name, with `_`."),
  translation_strategy: z
    .enum([
      "UnderscoreEscapingWithSuffixes",
      "UnderscoreEscapingWithoutSuffixes",
      "NoUTF8EscapingWithSuffixes",
      "NoTranslation",
    ])
    .optional()
    .describe("How names are escaped, and whether they get their unit and `_total`. Wins over `add_metric_suffixes`."),
  add_metric_suffixes: z.boolean().default(true).describe("Add the unit to names, and `_total` to counters."),
  resource_constant_labels: resourceLabels.optional().describe("The resource attributes that become labels."),
  resource_to_telemetry_conversion: resourceLabels.optional().describe("The older name of `resource_constant_labels`."),
  metric_expiration: duration
    .refine((ms) => ms >= 1, "must be at least 1ms; a number without a unit is nanoseconds")
    .prefault("5m")
    .describe("A series without a point for this long ends, and starts from zero if it returns."),
  max_series: z
    .int()
    .positive()
    .default(2_000_000)
    .describe("The most series that are kept; a histogram is one. Points of further series are dropped and counted."),
  classic_buckets: z
    .array(z.number())
    .max(256)
    .refine((bounds) => bounds.every((bound, i) => i === 0 || bound > bounds[i - 1]), "must be strictly increasing")
    .optional()
    .describe("The `le` bounds under which exponential histograms are shown. Unset: 48 bounds from 2^-10 to 2^30."),
};

export type StoreConfig = z.output<z.ZodObject<typeof storeKeys>>;

export function keepsUtf8(strategy: StoreConfig["translation_strategy"]): boolean {
  return strategy?.startsWith("No") ?? false;
}

function resourceGlobs(config: StoreConfig): LabelRules["resourceLabels"] {
  const set = config.resource_constant_labels ?? config.resource_to_telemetry_conversion ?? {};
  const { included = [], excluded = [] } = set;
  if (set.enabled) return { included: ["*"], excluded: set.exclude_service_attributes ? SERVICE_KEYS : [] };
  return { included: included.length === 0 && excluded.length > 0 ? ["*"] : included, excluded };
}

export function sharedRules(
  config: StoreConfig,
): Pick<LabelRules, "namespace" | "suffixes" | "charset" | "resourceLabels"> {
  const strategy = config.translation_strategy;
  return {
    namespace: config.namespace,
    suffixes: strategy?.endsWith("WithSuffixes") ?? config.add_metric_suffixes,
    charset: keepsUtf8(strategy) ? "utf8" : "legacy",
    resourceLabels: resourceGlobs(config),
  };
}

export function storeLimits(config: StoreConfig): StoreLimits {
  return {
    expirationMs: config.metric_expiration,
    maxSeries: config.max_series,
    classicBounds: config.classic_buckets ?? DEFAULT_BOUNDS,
  };
}
