/** The receiver for one `[[inputs.statsd]]`. */
import type { Mapping } from "../../config/tree.ts";
import { commented, unlessEmpty } from "../shared/draft.ts";
import { LONG_TTL } from "../shared/parts.ts";
import type { Setting } from "../shared/setting.ts";
import type { Measurements } from "./names.ts";
import { templateRules } from "./templates.ts";

export interface Input {
  readonly receiver: Mapping;
  readonly measurements: Measurements;
  readonly plugin: Setting;
  /** Whether counters are totals since the start, as with `delete_counters = false`. */
  readonly isCumulative: boolean;
}

const NOT_NEEDED = [
  ...["allowed_pending_messages", "number_workers_threads", "udp_packet_size", "percentile_limit"],
  ...["tcp_keep_alive", "tcp_keep_alive_period", "float_timings", "float_sets"],
];

export function convertInput(plugin: Setting, agent: Setting): Input {
  const at = (key: string, where: string): Setting => plugin.at(key).carried(where);
  const named = (key: string): Setting => at(key, "the transform processor");
  const separator = named("metric_separator").text() || "_";
  const templates = plugin.at("templates");
  const isCumulative = at("delete_counters", "idle").flag() === false;
  const interval = (plugin.at("interval").exists ? plugin : agent).at("interval").carried("aggregation_interval");
  const percentiles = percentilesOf(plugin.at("percentiles"));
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
    hasFractions: percentiles.some((rank) => !Number.isInteger(rank)),
    hasFields: templates.texts().some((template) => /\bfield\b/.test(template)),
  };
  for (const setting of ["datadog_extensions", "parse_data_dog_tags"].map((key) => plugin.at(key))) {
    if (setting.flag()) setting.carried("DogStatsD tags are read");
    else setting.changed("DogStatsD tags are always read; keep_tags: [] removes all tags");
  }
  for (const key of NOT_NEEDED) plugin.at(key).changed("not needed here");
  if (plugin.children().length === 0) plugin.carried("the statsd receiver");
  return { receiver, measurements, plugin, isCumulative };
}

/** Telegraf reads a bare number as seconds. */
function seconds(setting: Setting): string | undefined {
  return setting.text()?.replace(/^[\d.]+$/, "$&s");
}

function idleKeys(plugin: Setting, isCumulative: boolean): Mapping {
  const keepsGauges = plugin.at("delete_gauges").carried("idle").flag() === false;
  const [sets, timings] = [plugin.at("delete_sets"), plugin.at("delete_timings")];
  if (sets.flag() === false) sets.unsupported("a set counts the members of one interval, not all since the start");
  if (timings.flag() === false) timings.unsupported("a timer's statistics cover one interval, not all since the start");
  for (const setting of [sets, timings]) setting.carried("idle");
  const idle = unlessEmpty({ counters: isCumulative ? "zero" : undefined, gauges: keepsGauges ? "repeat" : undefined });
  const given = seconds(plugin.at("max_ttl").carried("series_ttl"));
  const ttl = given === undefined || /^0[a-z]*$/.test(given) ? undefined : given;
  if (idle && !ttl)
    plugin.note("changed", "Idle series", `they end after ${LONG_TTL}, where they stayed until a restart`);
  if (!keepsGauges) plugin.note("changed", "Signed gauges", "+2|g changes the last value, where Telegraf began at 0");
  return { idle, series_ttl: ttl ?? (idle && LONG_TTL) };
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
