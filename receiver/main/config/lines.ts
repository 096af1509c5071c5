/** The keys that say how a line is read, and which metric and tags it is given. */
import * as z from "zod";
import { stringList } from "../../../config/values.ts";
import type { MappingSettings } from "../../worker/mapping/mapper.ts";
import type { RuleSet } from "../../worker/mapping/rules.ts";
import { DIALECTS, type ParseOptions } from "../../worker/parse/parsed-line.ts";
import { mappingDefaults, mappingRule } from "../rules/config.ts";
import { type ConfigOf, limit, type Problem } from "./keys.ts";
import { observerEntry, observersOf } from "./observers.ts";

/** An empty string stands for the default, as it does in Go. */
function orEmpty<const Values extends readonly [string, ...string[]]>(values: Values): z.ZodType<Values[number] | ""> {
  return z.enum([...values, ""], `must be one of ${values.join(", ")}`);
}

export const lineKeys = {
  timer_histogram_mapping: z
    .array(observerEntry)
    .default([])
    .describe("What timers, histograms and distributions become. A type that is not listed is observed as `gauge`."),
  timer_unit: z
    .enum(["ms", "s", "us", "ns"])
    .optional()
    .describe("The unit that clients send `ms` lines in. It becomes those metrics' unit, and converts nothing."),
  counter_type: orEmpty(["int", "float", "stochastic_int"])
    .default("int")
    .describe(
      "`int` rounds each flush and carries the remainder; `stochastic_int` rounds at random; `float` does not.",
    ),
  is_monotonic_counter: z
    .boolean()
    .default(false)
    .meta({ gate: "receiver.statsd.monotonicCounterDefault" })
    .describe("Mark counters as monotonic, and refuse lines that would lower them."),
  enable_metric_type: z.boolean().default(false).describe("Add the attribute `metric_type`."),
  enable_simple_tags: z
    .boolean()
    .default(true)
    .describe('Keep tags without a value, as `""`. `false` drops such tags.'),
  dialects: z.array(z.enum(DIALECTS)).default([]).describe("Turns on these servers' ambiguous forms."),
  max_tags: limit(128, 10_000, "The most tags on a line."),
  mapping_file: z.string().optional().describe("A file of mapping rules, such as statsd_exporter's."),
  mappings: z.array(mappingRule).default([]).describe("The same rules, inline. They come before the file's."),
  mapping_defaults: mappingDefaults
    .optional()
    .describe("A mapping file's `defaults`, inline. They win over the file's."),
  unmapped: z
    .enum(["keep", "statsd_exporter", "drop"])
    .default("keep")
    .describe("What becomes of metrics that no rule matches. `statsd_exporter` names and converts them as it does."),
  prefix: z
    .string()
    .regex(/^[^\n]*$/, "must be one line")
    .default("")
    .describe("Text to put before every name, after mapping. Include the dot."),
  drop_tags: stringList.default([]).describe("Tags to remove before aggregation, which merges their series."),
  keep_tags: stringList.optional().describe("The only tags to keep."),
};

type Config = ConfigOf<typeof lineKeys>;

export function checkLineKeys({ keep_tags, drop_tags }: Config, problem: Problem): void {
  if (keep_tags !== undefined && drop_tags.length > 0) problem("keep_tags", "give keep_tags or drop_tags, not both");
}

export function lineSettings(config: Config, ruleSet: RuleSet): ParseOptions & Omit<MappingSettings, "intervalMs"> {
  return {
    dialects: config.dialects,
    maxTags: config.max_tags,
    ruleSet,
    unmapped: config.unmapped,
    prefix: config.prefix,
    dropTags: config.drop_tags,
    keepTags: config.keep_tags,
    simpleTags: config.enable_simple_tags,
    metricTypeAttribute: config.enable_metric_type,
    timerUnit: config.timer_unit ?? "",
    observers: observersOf(config.timer_histogram_mapping),
    counterType: config.counter_type || "int",
    monotonicCounters: config.is_monotonic_counter,
  };
}
