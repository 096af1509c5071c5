/** Converts Etsy statsd's `config.js`, keeping its Graphite paths and values. */
import type { Mapping } from "../../config/tree.ts";
import type { Conversion, Source } from "../converter.ts";
import { commented, type Draft, finish, unlessEmpty } from "../shared/draft.ts";
import { HISTOGRAMS, hostAndPort, LONG_TTL, NO_CONTAINER_ID, OTLP_ENDPOINT, receiversFor } from "../shared/parts.ts";
import { readReference, reference } from "../shared/references.ts";
import { Setting } from "../shared/setting.ts";
import { HOST_VARIABLES, readEtsyFile } from "./read.ts";

const PREFIXES = {
  globalPrefix: "global_prefix",
  prefixCounter: "prefix_counter",
  prefixTimer: "prefix_timer",
  prefixGauge: "prefix_gauge",
  prefixSet: "prefix_set",
};

const GRAPHITE_KEYS = ["graphiteHost", "graphitePort", "graphite", "percentThreshold", "histogram", "flush_counts"];

const UNSUPPORTED: Readonly<Record<string, readonly string[]>> = {
  "there is no admin port; see the inspect and health_check extensions": ["mgmt_address", "mgmt_port", "healthStatus"],
  "with the inspect extension, otel-statsd tap shows lines and top shows the busiest": ["dumpMessages", "keyFlush"],
  "logs go to stderr, as service.telemetry.logs says": ["log", "debug"],
  "start the agent with --watch to reload on a change": ["automaticConfigReload"],
  "every statistic of a timer is written": ["calculatedTimerMetrics"],
};

const NO_CHECKS = "nodes are not checked, so one that is down keeps its names";

export function convert({ name, text }: Source): Conversion {
  const { config, skippedLines, usesHostname } = readEtsyFile(text, name);
  const root = Setting.root(config, name);
  for (const line of skippedLines) root.note("unsupported", `line ${line}`, "this is code, and the file is never run");
  if (usesHostname) {
    const { full, short } = HOST_VARIABLES;
    root.note("changed", "os.hostname()", `it is read from the variable ${full}, or ${short} for its first part`);
  }
  const draft = root.at("nodes").items().length > 0 ? proxy(root) : aggregator(root);
  for (const [detail, keys] of Object.entries(UNSUPPORTED)) {
    for (const setting of keys.map((key) => root.at(key))) {
      if (setting.value === false) setting.carried("it is off here too");
      else setting.unsupported(detail);
    }
  }
  return finish("an Etsy statsd config", root, draft);
}

/** Etsy's proxy aggregates nothing. It gives each line to one of its nodes, by a hash of the metric's name. */
function proxy(root: Setting): Draft {
  const endpoints = root
    .at("nodes")
    .items()
    .map((node) => {
      node.at("adminport").unsupported(NO_CHECKS);
      return relayEndpoint(node) ?? node.fail("needs a host");
    });
  root.at("checkInterval").unsupported(NO_CHECKS);
  for (const key of ["forkCount", "cacheSize"]) root.at(key).changed("not needed here");
  root.note("changed", "The hash", "it is another one, so names move between the nodes; switch all proxies together");
  const transport = root.at("udp_version").carried("relay").text();
  return {
    receivers: { statsd: { ...listener(root, "host"), relay: [{ endpoints, transport, mode: "move" }] } },
    exporters: {
      debug: commented("A pipeline needs an exporter, though every line is relayed.", { verbosity: "basic" }),
    },
    steps: ["Stop Etsy's proxy, since the agent takes over its port."],
  };
}

function aggregator(root: Setting): Draft {
  const steps = ["Stop Etsy statsd, since the agent takes over its port."];
  const { known, hasOthers } = backends(root.at("backends"));
  const carbon = known.has("graphite") ? graphite(root) : undefined;
  if (carbon === undefined) {
    for (const key of GRAPHITE_KEYS) root.at(key).unsupported("it needs the graphite backend and a graphiteHost");
  }
  const needsOtlp = hasOthers && carbon === undefined;
  if (needsOtlp) steps.push("Point the otlp_http exporter at your backend, or at a Collector that can reach it.");
  const exporters = {
    carbon,
    otlp_http: needsOtlp ? { endpoint: OTLP_ENDPOINT } : undefined,
    debug: known.has("console") ? { verbosity: "normal" } : needsOtlp || carbon ? undefined : { verbosity: "basic" },
  };

  const intervalMs = valueOr(root.at("flushInterval").carried("aggregation_interval"), 10_000);
  const receivers = receiversFor(listeners(root), {
    aggregation_interval: `${intervalMs}ms`,
    counter_type: "float",
    drop_tags: NO_CONTAINER_ID,
    timer_histogram_mapping: needsOtlp ? HISTOGRAMS : undefined,
    ...idleKeys(root, Number(intervalMs), carbon !== undefined),
    relay: repeaters(root, known.has("repeater")),
  });
  return { receivers, exporters, steps };
}

/** Etsy statsd takes its default for a value that is 0, or a variable that is not set. */
function valueOr(setting: Setting, fallback: number): number | string {
  const value = setting.numberOrReference();
  const variable = readReference(value);
  return variable === undefined ? value || fallback : reference(variable.name, variable.fallback ?? fallback);
}

function backends(list: Setting): { known: Set<string>; hasOthers: boolean } {
  if (!Array.isArray(list.value)) {
    list.unsupported("it is not a plain list, so the graphite backend is assumed");
    return { known: new Set(["graphite"]), hasOthers: false };
  }
  const known = new Set<string>();
  let hasOthers = false;
  for (const item of list.items()) {
    const type = /(?:^|\/)(graphite|console|repeater)(?:\.js)?$/.exec(item.raw() ?? "")?.[1];
    if (type === "graphite") item.carried("the carbon exporter");
    else if (type === "repeater") item.carried("relay");
    else if (type === "console") item.changed("the debug exporter prints each flush, in a format of its own");
    else item.unsupported(`there is no exporter for ${item.raw()}; an OpenTelemetry Collector may have one`);
    if (type === undefined) hasOthers = true;
    else known.add(type);
  }
  return { known, hasOthers };
}

function listeners(root: Setting): Mapping[] {
  const servers = root.at("servers").items();
  if (servers.length === 0) return [listener(root)];
  for (const key of ["server", "address", "address_ipv6", "port"])
    root.at(key).carried("servers replaces it, as before");
  return servers.map((entry) => listener(entry));
}

function listener(server: Setting, hostKey = "address"): Mapping {
  const at = (key: string): Setting => server.at(key).carried("a receiver's endpoint and transport");
  const type = /(?:^|\/)(udp|tcp)(?:\.js)?$/.exec(server.at("server").raw() ?? "udp")?.[1];
  if (type === undefined) server.at("server").unsupported("only the udp and tcp servers exist here, so UDP is assumed");
  at("server");
  const socket = type === "tcp" ? at("socket").text() : undefined;
  if (socket) {
    const mode = at("socket_mod").value;
    const permissions = typeof mode === "number" ? mode.toString(8) : at("socket_mod").text();
    return { endpoint: socket, transport: "unix", socket_permissions: permissions?.padStart(4, "0") };
  }
  const isIpv4 = !at("address_ipv6").flag() && type !== "tcp";
  const endpoint = hostAndPort(at(hostKey).text() || (isIpv4 ? "0.0.0.0" : ""), valueOr(at("port"), 8125));
  return { endpoint, transport: isIpv4 ? "udp4" : (type ?? "udp") };
}

function keepsIdle(root: Setting, deleteKey: string): boolean {
  const [own, all] = [deleteKey, "deleteIdleStats"].map((key) => root.at(key).carried("what idle series write").flag());
  return !(own ?? all);
}

function idleKeys(root: Setting, intervalMs: number, writesGraphite: boolean): Mapping {
  const [counters, gauges, sets] = ["deleteCounters", "deleteGauges", "deleteSets"].map((key) => keepsIdle(root, key));
  if (!writesGraphite && keepsIdle(root, "deleteTimers")) {
    root.note("changed", "Idle timers", "they send nothing, where Etsy statsd sent a count of 0");
  }
  const flushes = root.at("gaugesMaxTTL").carried("gauge_ttl, when idle gauges are deleted").number() ?? 1;
  const lingers = !gauges && flushes > 1;
  const keepsAny = counters || gauges || sets;
  if (keepsAny) root.note("changed", "Idle series", `they end after ${LONG_TTL}, where they stayed until a restart`);
  if (!gauges) root.note("changed", "Signed gauges", "+2|g changes the last value, even after an idle interval");
  const idle = {
    counters: counters ? "zero" : undefined,
    gauges: gauges || lingers ? "repeat" : undefined,
    sets: sets ? "zero" : undefined,
  };
  return {
    idle: commented("What a series writes in an interval without lines.", unlessEmpty(idle)),
    series_ttl: keepsAny ? LONG_TTL : undefined,
    gauge_ttl: lingers ? `${flushes * (intervalMs || 10_000)}ms` : undefined,
  };
}

function repeaters(root: Setting, isOn: boolean): Mapping[] | undefined {
  const [list, protocol] = [root.at("repeater"), root.at("repeaterProtocol")];
  if (!isOn) {
    for (const setting of [list, protocol]) setting.unsupported("it had no effect without the repeater backend");
    return undefined;
  }
  const transport = protocol.carried("relay").text() ?? "udp4";
  const targets = list
    .items()
    .flatMap((target) => relayEndpoint(target) ?? [])
    .map((endpoint) => ({ endpoint, transport }));
  return unlessEmpty(targets);
}

function relayEndpoint(target: Setting): string | undefined {
  const [host, port] = [target.at("host").carried("relay").text(), target.at("port").carried("relay")];
  return host && hostAndPort(host, valueOr(port, 8125));
}

function graphite(root: Setting): Mapping | undefined {
  const host = root.at("graphiteHost").text();
  if (!host) return undefined;
  const [options, where] = [root.at("graphite"), "the carbon exporter's etsy section"];
  const isLegacy = options.at("legacyNamespace").carried("the carbon exporter's layout").flag() ?? true;
  const prefixes = Object.entries(PREFIXES).map(([theirs, ours]) => {
    const prefix = options.at(theirs).carried(isLegacy ? "it has no effect on the legacy names, as before" : where);
    return [ours, isLegacy ? undefined : prefix.textOrEmpty()];
  });
  if (options.children().length === 0) options.carried(where);
  const protocol = root.at("graphiteProtocol");
  for (const setting of [protocol, root.at("graphitePicklePort")]) {
    if (protocol.value === "pickle") setting.changed("the same paths go to graphitePort in the plaintext protocol");
    else setting.carried("the plaintext protocol is used, as before");
  }
  root.at("keyNameSanitize").carried("Graphite's paths are sanitised either way, as before");
  root.note(
    "changed",
    "Etsy statsd's own metrics",
    "of these only numStats is written; the agent has its own telemetry",
  );
  root.at("graphiteHost").carried("the carbon exporter's endpoint");
  const given = root.at("percentThreshold").carried(where);
  const thresholds = given.items().flatMap((item) => item.numberOrReference() || []);
  const histograms = root.at("histogram").carried(where).items();
  return {
    endpoint: hostAndPort(host, valueOr(root.at("graphitePort").carried("the carbon exporter's endpoint"), 2003)),
    layout: isLegacy ? "etsy_legacy" : "etsy",
    etsy: unlessEmpty({
      ...Object.fromEntries(prefixes),
      prefix_stats: root.at("prefixStats").carried(where).textOrEmpty(),
      global_suffix: options.at("globalSuffix").carried(where).text(),
      flush_counts: root.at("flush_counts").carried(where).flag(),
      percent_threshold: Array.isArray(given.value) ? thresholds : unlessEmpty(thresholds),
      histogram: unlessEmpty(histograms.map(histogram)),
      idle_timer_ttl: keepsIdle(root, "deleteTimers") ? LONG_TTL : undefined,
    }),
  };
}

function histogram(entry: Setting): Mapping {
  const bins = entry.at("bins").items();
  return {
    metric: entry.at("metric").text() ?? "",
    bins: bins.map((bin) => (bin.value === "inf" ? "inf" : bin.number())),
  };
}
