/** Converts statsd_exporter's command line. Its mapping file is used where it lies. */
import { resolve } from "node:path";
import { ConfigError } from "../config/error.ts";
import type { Mapping } from "../config/tree.ts";
import type { Conversion, Source } from "./converter.ts";
import { commented, finish } from "./shared/draft.ts";
import { LONG_TTL, receiversFor } from "./shared/parts.ts";
import { literal } from "./shared/references.ts";
import { Setting } from "./shared/setting.ts";

const SWITCH = /^(?:statsd\.parse-\w+-tags|web\.enable-lifecycle|check-config|version|help)$/;
const TAG_STYLES = ["dogstatsd", "influxdb", "librato", "signalfx"];
const QUEUES = ["cache-size", "cache-type", "event-queue-size", "event-flush-threshold", "udp-packet-queue-size"];

export function convert({ name, flags }: Source): Conversion {
  const root = Setting.root(readFlags(flags), "statsd_exporter's flags");
  const flag = (key: string): Setting => root.at(`--${key}`);
  const relayTo = flag("statsd.relay.address").carried("relay").text();
  const packetSize = flag("statsd.relay.packet-length").carried("relay").numberOrReference() ?? 1400;
  const receivers = receiversFor(listeners(flag), {
    aggregation_interval: "1s",
    mapping_file: mappingFile(name, flag("statsd.mapping-config")),
    unmapped: commented("Metrics that no rule matches keep statsd_exporter's names and units.", "statsd_exporter"),
    is_monotonic_counter: commented("A negative counter is refused.", true),
    series_ttl: LONG_TTL,
    relay: relayTo ? [{ endpoint: relayTo, max_packet_size: packetSize }] : undefined,
  });
  const endpoint = flag("web.listen-address").carried("the prometheus exporter's endpoint").text() ?? ":9102";
  const level = flag("log.level").carried("service.telemetry.logs").text();
  const format = flag("log.format").carried("service.telemetry.logs").text();
  reportOthers(root, flag);
  return finish("statsd_exporter's flags", root, {
    receivers,
    exporters: { prometheus: { endpoint, metric_expiration: LONG_TTL } },
    logs: { level, encoding: format === "json" ? "json" : undefined },
    steps: ["Stop statsd_exporter, since the agent takes over its ports."],
  });
}

/** Reads `--flag=value`, `--flag value`, `--no-flag`, and the single dash of early releases. */
function readFlags(words: readonly string[]): Mapping {
  const flags = new Map<string, string | boolean>();
  for (let at = 0; at < words.length; at++) {
    const [, negated, key, value] = /^--?(no-)?([\w.-]+)(?:=(.*))?$/s.exec(words[at]) ?? [];
    if (key === undefined) {
      throw new ConfigError({ message: `word ${at + 1} after -- is not a flag; write each as --name=value` });
    }
    const isSwitch = negated !== undefined || SWITCH.test(key) || (words[at + 1] ?? "-").startsWith("-");
    if (isSwitch && value === undefined && /^(?:statsd|web|log)\./.test(key) && !SWITCH.test(key)) {
      throw new ConfigError({ message: `--${key} needs a value; write --${key}=VALUE` });
    }
    flags.set(`--${key}`, value ?? (isSwitch ? negated === undefined : words[++at]));
  }
  return Object.fromEntries(flags);
}

function listeners(flag: (key: string) => Setting): Mapping[] {
  const address = (transport: string): string | undefined =>
    flag(`statsd.listen-${transport}`).carried("a receiver for each address that is not empty").textOrEmpty();
  const buffer = flag("statsd.read-buffer").carried("socket_buffer_size").numberOrReference();
  const mode = flag("statsd.unixsocket-mode").carried("socket_permissions").text() ?? "755";
  const all = [
    { endpoint: address("udp") ?? ":9125", socket_buffer_size: buffer },
    { endpoint: address("tcp") ?? ":9125", transport: "tcp" },
    {
      endpoint: address("unixgram"),
      transport: "unixgram",
      socket_permissions: mode.padStart(4, "0"),
      socket_buffer_size: buffer,
    },
  ].filter(({ endpoint }) => endpoint);
  if (all.length === 0) throw new ConfigError({ message: "these flags turn off every listener; leave one on" });
  if (all.length > 1) {
    const detail = "each keeps its own gauges and quantiles, so send one series over one transport";
    flag("").note("changed", "Several listeners", detail);
  }
  return all;
}

/** The path is absolute, so that the agent finds the file from any working directory. */
function mappingFile(given: string, flag: Setting): string | undefined {
  if (given !== "") {
    flag.changed("the file given to migrate is used instead");
    flag.note("carried", "The mapping rules", "mapping_file reads the file as it is, so keep it where it lies");
    return literal(resolve(given));
  }
  const path = flag.carried("mapping_file reads the file as it is, so keep it where it lies").text();
  if (!path) return undefined;
  return path.startsWith("${") ? path : resolve(path);
}

function reportOthers(root: Setting, flag: (key: string) => Setting): void {
  for (const setting of TAG_STYLES.map((style) => flag(`statsd.parse-${style}-tags`))) {
    if (setting.flag()) setting.carried("every tag style is read");
    else setting.unsupported("a tag style cannot be turned off; drop_tags or keep_tags removes tags");
  }
  const path = flag("web.telemetry-path");
  if (path.raw() === "/metrics") path.carried("the path is /metrics");
  else path.unsupported("the path is always /metrics; change metrics_path in the scraper's config");
  for (const key of QUEUES) flag(`statsd.${key}`).changed("not needed: the agent sizes its own caches and queues");
  flag("statsd.event-flush-interval").changed("a line shows in the scrape within aggregation_interval, which is 1s");
  flag("web.enable-lifecycle").unsupported("reload with SIGHUP or --watch, and stop with SIGTERM");
  flag("check-config").changed("run otel-statsd validate");
  flag("debug.dump-fsm").unsupported("otel-statsd explain shows which rule a line matches");
  root.note("changed", "Idle series", `one without a ttl ends after ${LONG_TTL}, where it stayed for ever`);
  root.note("changed", "Summary quantiles", "they cover the latest aggregation_interval with samples, not 10 minutes");
  root.note(
    "changed",
    "statsd_exporter_* metrics",
    "the agent's own metrics are otel_statsd_*, on a port of their own",
  );
}
