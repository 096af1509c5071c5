/** The receiver for one `[[inputs.statsd]]`. */
import type { Mapping } from "../../config/tree.ts";
import { commented, unlessEmpty } from "../shared/draft.ts";
import { LONG_TTL, NO_CONTAINER_ID } from "../shared/parts.ts";
import type { Setting } from "../shared/setting.ts";
import type { Measurements } from "./names.ts";
import { templateRules } from "./templates.ts";

export interface Input {
  readonly receiver: Mapping;
  readonly measurements: Measurements;
  readonly plugin: Setting;
  /** Whether counters are totals since the start, as with `delete_counters = false`. */
  readonly isCumulative: boolean;
  /** Whether a line's container id becomes the tag `container`. */
  readonly keepsContainer: boolean;
  /** The values of `metric_type` whose counts Telegraf wrote as floats. */
  readonly floatTypes: readonly string[];
}

const NOT_NEEDED = [
  ...["allowed_pending_messages", "number_workers_threads", "udp_packet_size", "percentile_limit"],
  ...["tcp_keep_alive", "tcp_keep_alive_period"],
];

export function convertInput(plugin: Setting, agent: Setting): Input {
  const at = (key: string, where: string): Setting => plugin.at(key).carried(where);
  const named = (key: string): Setting => at(key, "the transform processor");
  const separator = named("metric_separator").text() || "_";
  const templates = plugin.at("templates");
  const isCumulative = at("delete_counters", "idle").flag() === false;
  const interval = (plugin.at("interval").exists ? plugin : agent).at("interval").carried("aggregation_interval");
  const percentiles = percentilesOf(plugin.at("percentiles"));
  const keepsContainer = at("datadog_keep_container_tag", "whether metrics get the tag container").flag() === true;
  const floatTypes = Object.entries({ float_sets: ["set"], float_timings: ["timing", "histogram"] }).flatMap(
    ([key, types]) => (at(key, "the type of a field that Telegraf gets back").flag() ? types : []),
  );
  const receiver = {
    endpoint: at("service_address", "the receiver's endpoint").text() ?? ":8125",
    transport: at("protocol", "the receiver's transport")
      .text()
      ?.replace(/^\w+$/, (name) => name.toLowerCase()),
    socket_buffer_size: at("read_buffer_size", "socket_buffer_size").numberOrReference(),
    max_connections: at("max_tcp_connections", "max_connections").numberOrReference() || undefined,
    aggregation_interval: seconds(interval) ?? "10s",
    align_flushes: agent.at("round_interval").carried("align_flushes").flag() ?? true,
    enable_metric_type: commented("Telegraf gives every metric the tag metric_type.", true),
    counter_type: at("float_counters", "counter_type").flag() ? "float" : undefined,
    drop_tags: keepsContainer ? undefined : NO_CONTAINER_ID,
    ...idleKeys(plugin, isCumulative),
    timer_histogram_mapping: observers(plugin, percentiles),
    mapping_defaults: { style: "otel", match_type: "regex" },
    mappings: commented(
      "The rules write measurement:field:, and the transform processor makes that the name that Telegraf gave.",
      templateRules(templates, separator),
    ),
  };
  const measurements = {
    separator,
    convertsNames: named("convert_names").flag() === true,
    sanitises: named("sanitize_name_method").raw() === "upstream",
    prefix: named("name_prefix").text() ?? "",
    suffix: named("name_suffix").text() ?? "",
    totalsTimers: totalsTimers(plugin.at("delete_timings"), isCumulative),
    hasFractions: percentiles.some((rank) => !Number.isInteger(rank)),
    hasFields: templates.texts().some((template) => /\bfield\b/.test(template)),
  };
  for (const setting of ["datadog_extensions", "parse_data_dog_tags"].map((key) => plugin.at(key))) {
    if (setting.flag()) setting.carried("DogStatsD tags are read");
    else setting.changed("DogStatsD tags are always read; keep_tags: [] removes all tags");
  }
  for (const key of NOT_NEEDED) plugin.at(key).changed("not needed here");
  plugin.note(
    "changed",
    "Medians and percentiles",
    "one that falls between two samples is the lower, where Telegraf took their mean or the higher",
  );
  if (plugin.children().length === 0) plugin.carried("the statsd receiver");
  return { receiver, measurements, plugin, isCumulative, keepsContainer, floatTypes };
}

/** Telegraf reads a bare number as seconds. */
function seconds(setting: Setting): string | undefined {
  return setting.text()?.replace(/^[\d.]+$/, "$&s");
}

function idleKeys(plugin: Setting, isCumulative: boolean): Mapping {
  const keepsGauges = plugin.at("delete_gauges").carried("idle").flag() === false;
  const sets = plugin.at("delete_sets");
  if (sets.flag() === false) sets.unsupported("a set counts the members of one interval, not all since the start");
  sets.carried("idle");
  const idle = unlessEmpty({ counters: isCumulative ? "zero" : undefined, gauges: keepsGauges ? "repeat" : undefined });
  const given = seconds(plugin.at("max_ttl").carried("series_ttl"));
  const ttl = given === undefined || /^0[a-z]*$/.test(given) ? undefined : given;
  if (idle && !ttl)
    plugin.note("changed", "Idle series", `they end after ${LONG_TTL}, where they stayed until a restart`);
  if (!keepsGauges) plugin.note("changed", "Signed gauges", "+2|g changes the last value, where Telegraf began at 0");
  return { idle, series_ttl: ttl ?? (idle && LONG_TTL) };
}

/** Running totals are kept for a whole pipeline, so timers can only have them together with counters. */
function totalsTimers(deletes: Setting, isCumulative: boolean): boolean {
  const isKept = deletes.flag() === false;
  if (!isKept) deletes.carried("idle");
  else if (isCumulative)
    deletes.changed("count and sum are running totals, and the other statistics cover one interval");
  else deletes.unsupported("a timer's statistics cover one interval, not all since the start");
  return isKept && isCumulative;
}

function percentilesOf(given: Setting): number[] {
  const ranks = given.items().flatMap((rank) => rank.number() ?? []);
  const percentiles = [...new Set(ranks)].filter((rank) => rank >= 0 && rank <= 100);
  if (ranks.some((rank) => !percentiles.includes(rank))) given.changed("only numbers from 0 to 100 are kept");
  given.carried("timer_histogram_mapping");
  return percentiles;
}

function observers(plugin: Setting, percentiles: readonly number[]): Mapping[] {
  const aggregates = {
    statistics: ["avg", "median", "stddev", "min", "max", "sum", "count"],
    percentiles,
  };
  const distributions = plugin.at("datadog_distributions").carried("timer_histogram_mapping");
  return [
    { statsd_type: "timer", observer_type: "aggregates", aggregates },
    { statsd_type: "histogram", observer_type: "aggregates", aggregates },
    { statsd_type: "distribution", observer_type: distributions.flag() ? "gauge" : "disabled" },
  ];
}
