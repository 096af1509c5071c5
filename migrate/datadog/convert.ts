/** Converts the DogStatsD settings of `datadog.yaml`. The metrics go on by OTLP. */
import type { Mapping } from "../../config/tree.ts";
import type { Conversion, Source } from "../converter.ts";
import { commented, finish, unlessEmpty } from "../shared/draft.ts";
import {
  escapeRegex,
  fixedHostname,
  HOST_DETECTION,
  hostAndPort,
  insertTags,
  OTLP_ENDPOINT,
  quote,
  receiversFor,
  transform,
} from "../shared/parts.ts";
import { literal } from "../shared/references.ts";
import type { Setting } from "../shared/setting.ts";
import { mapperRules } from "./mapper.ts";
import { dotted, readDatadogFile } from "./read.ts";

const STATISTICS = ["min", "max", "median", "avg", "sum", "count"];

/** The default of `statsd_metric_namespace_blacklist`. */
const OUTSIDE_NAMESPACE = [
  ...["agent", "dogstatsd", "process", "trace_agent", "tracer"].map((part) => `datadog.${part}`),
  ..."activemq airflow cassandra confluent hazelcast hive ignite jboss jvm kafka presto".split(" "),
  ..."runtime sidekiq solr tomcat".split(" "),
];

const ABOUT_STATSD = /^(?:dogstatsd_|statsd_|histogram_|metric_filterlist|metric_tag_)/;
const TUNING = /^dogstatsd_.*(?:buffer|queue|cache|interner|workers|pipeline|context_expiry)/;

export function convert({ name, text }: Source): Conversion {
  const root = readDatadogFile(text, name);
  const steps = [
    "Only this file was read. If DD_ variables set DogStatsD's options, add those to it and migrate again.",
    "Set use_dogstatsd: false in datadog.yaml and restart the Datadog Agent, which frees the port.",
  ];
  const rules = mapperRules(root.at("dogstatsd_mapper_profiles"));
  const expiry = root.at("dogstatsd_expiry_seconds").carried("series_ttl").numberOrReference() ?? 300;
  const aggregates = histogramAggregates(root);
  const receivers = receiversFor(listeners(root), {
    aggregation_interval: "10s",
    align_flushes: true,
    counter_type: "float",
    signed_gauges: commented("Datadog clients mean -5|g as a value, not as a change.", "absolute"),
    idle: commented("An idle counter is 0 until it expires.", { counters: "zero" }),
    series_ttl: `${expiry}s`,
    timer_histogram_mapping: [
      { statsd_type: "timer", ...aggregates },
      { statsd_type: "histogram", ...aggregates },
      { statsd_type: "distribution", observer_type: "histogram" },
    ],
    ...origins(root, steps),
    relay: forwarding(root),
    mapping_defaults: rules.length > 0 ? { style: "otel" } : undefined,
    mappings: unlessEmpty(rules),
  });
  const hostname = fixedHostname(root.at("hostname").carried("the resource's host.name"));
  const processors = {
    resource_detection: hostname ? undefined : HOST_DETECTION,
    resource: hostname ? { attributes: [{ key: "host.name", value: hostname, action: "upsert" }] } : undefined,
    attributes: insertTags(tags(root)),
    transform: namespace(root),
    filter: blocklist(root),
  };
  const exporters = exporter(root, steps);
  reportOthers(root);
  return finish("a Datadog Agent config", root, { receivers, processors, exporters, steps });
}

/** The Agent also takes a list as one text with spaces. */
function words(setting: Setting): string[] {
  return Array.isArray(setting.value) ? setting.texts() : (setting.text()?.match(/\S+/g) ?? []);
}

function listeners(root: Setting): Mapping[] {
  const at = (key: string): Setting => root.at(key).carried("a receiver's endpoint");
  const port = at("dogstatsd_port").numberOrReference() ?? 8125;
  const [isOpen, host] = [at("dogstatsd_non_local_traffic").flag(), at("bind_host").text() || "localhost"];
  const buffer = root.at("dogstatsd_so_rcvbuf").carried("socket_buffer_size").numberOrReference() || undefined;
  const socket = { socket_permissions: "0722" };
  const all = [
    { endpoint: port === 0 ? "" : hostAndPort(isOpen ? "" : host, port), socket_buffer_size: buffer },
    { endpoint: at("dogstatsd_socket").text(), transport: "unixgram", ...socket, socket_buffer_size: buffer },
    { endpoint: at("dogstatsd_stream_socket").text(), transport: "unix", ...socket },
  ].filter(({ endpoint }) => endpoint);
  return all.length > 0 ? all : root.at("dogstatsd_port").fail("is 0 and there is no socket, so nothing would listen");
}

function histogramAggregates(root: Setting): Mapping {
  const [named, ranks] = [root.at("histogram_aggregates"), root.at("histogram_percentiles")];
  const given = named.exists ? words(named) : ["max", "median", "avg", "count"];
  const statistics = [...new Set(given)].filter((word) => STATISTICS.includes(word));
  const fractions = (ranks.exists ? words(ranks) : ["0.95"]).map(Number);
  // The Agent rounds to whole percents.
  const percentiles = fractions.filter((rank) => rank >= 0 && rank <= 1).map((rank) => Math.round(rank * 100));
  if (given.some((word) => !STATISTICS.includes(word))) named.changed(`only ${STATISTICS.join(", ")} are kept`);
  if (percentiles.length < fractions.length) ranks.changed("only numbers from 0 to 1 are kept");
  for (const setting of [named, ranks]) setting.carried("timer_histogram_mapping");
  if (statistics.length + percentiles.length === 0) return { observer_type: "disabled" };
  return {
    observer_type: "aggregates",
    aggregates: { statistics, percentiles: [...new Set(percentiles)], count_as: "rate" },
  };
}

/** The Agent looks a sender up by what the line says of it, and never makes those ids tags. */
function origins(root: Setting, steps: string[]): Mapping {
  const switches = ["dogstatsd_origin_detection", "dogstatsd_origin_detection_client"].map((key) => root.at(key));
  const switchedOn = switches.filter((setting) => setting.flag());
  if (switchedOn.length === 0) {
    const ids = ["container.id", "dd.internal.entity_id", "dd.internal.card"];
    return { drop_tags: commented("Clients send these unasked. With origin_detection they name the sender.", ids) };
  }
  for (const setting of switchedOn) {
    setting.changed("origin_detection makes each pod or container, or else each IP, a resource that has only its ids");
  }
  steps.push("On Kubernetes, add a k8s_attributes processor for the pods' names and labels.");
  return { origin_detection: true };
}

function forwarding(root: Setting): Mapping[] | undefined {
  const host = root.at("statsd_forward_host").carried("relay").text();
  const port = root.at("statsd_forward_port").carried("relay").numberOrReference();
  return host && port ? [{ endpoint: hostAndPort(host, port) }] : undefined;
}

function tags(root: Setting): Map<string, string> {
  const found = new Map<string, string>();
  for (const list of ["tags", "extra_tags", "dogstatsd_tags"].map((key) => root.at(key))) {
    // The Agent cannot read a map here, but people write one.
    const pairs = list.items().some(({ value }) => typeof value === "object")
      ? list.items().flatMap((item) => (typeof item.value === "object" ? item.children().map(asTag) : item.texts()))
      : words(list);
    for (const [, key, value] of pairs.flatMap((pair) => [...pair.matchAll(/^(\$\{[^}]*\}|[^:]+):?(.*)$/gs)])) {
      const earlier = found.get(key) ?? value;
      if (earlier !== value)
        list.changed("an attribute has one value, so those of a repeated key are joined by commas");
      found.set(key, earlier === value ? value : `${earlier},${value}`);
    }
    list.carried("attributes of every point; a line's own tag wins");
  }
  const env = root.at("env").carried("attributes of every point; a line's own tag wins").text();
  return env && !found.has("env") ? found.set("env", env) : found;
}

function asTag(setting: Setting): string {
  return `${setting.key}:${setting.text() ?? ""}`;
}

function namespace(root: Setting): Mapping | undefined {
  const prefix = root.at("statsd_metric_namespace").carried("the transform processor").text();
  const list = root.at("statsd_metric_namespace_blacklist").carried("the transform processor");
  if (!prefix) return undefined;
  const spared = list.exists ? words(list) : OUTSIDE_NAMESPACE;
  const rename = `set(metric.name, Concat([${quote(prefix.replace(/\.?$/, "."))}, metric.name], ""))`;
  const pattern = quote(literal(`^(${spared.map(escapeRegex).join("|")})`));
  return transform("metric", [spared.length === 0 ? rename : `${rename} where not IsMatch(metric.name, ${pattern})`]);
}

/** The lists name metrics as they are after the mapper and the namespace, and before a histogram's suffixes. */
function blocklist(root: Setting): Mapping | undefined {
  const patterns = ["statsd_metric_blocklist", "metric_filterlist"].flatMap((key) => {
    const where = "the filter processor, which also drops a listed name with a suffix such as .avg or .count";
    const isPrefix = root.at(`${key}_match_prefix`).carried(where).flag();
    const end = isPrefix ? "" : `(\\.(${STATISTICS.join("|")}|\\d+percentile))?$`;
    return words(root.at(key).carried(where)).map((name) => literal(`^${escapeRegex(name)}${end}`));
  });
  return unlessEmpty(patterns) && { metrics: { exclude: { match_type: "regexp", metric_names: patterns } } };
}

/** An Agent that takes OTLP already gets the metrics back, so that they reach Datadog as before. */
function exporter(root: Setting, steps: string[]): Mapping {
  const [http, grpc] = ["http", "grpc"].map((protocol) =>
    dotted(root, `otlp_config.receiver.protocols.${protocol}.endpoint`)
      ?.text()
      ?.replace(/^(?:0\.0\.0\.0|\[::\])?:/, "localhost:"),
  );
  const comment = "The Datadog Agent's own OTLP receiver. Any other OTLP backend will do.";
  if (http) return { otlp_http: { endpoint: commented(comment, `http://${http}`) } };
  if (grpc) return { otlp_grpc: { endpoint: commented(comment, grpc), tls: { insecure: true } } };
  steps.push(
    "Point the otlp_http exporter at your backend. To stay with Datadog, set " +
      "otlp_config.receiver.protocols.http.endpoint to localhost:4318 in datadog.yaml.",
  );
  return { otlp_http: { endpoint: OTLP_ENDPOINT } };
}

function reportOthers(root: Setting): void {
  root.note("changed", "Counters", "each is its interval's total, where the Agent sent a rate");
  root.note("changed", "Events and service checks", "events become counters, and service checks become gauges");
  const enabled = root.at("use_dogstatsd");
  if (enabled.flag() === false) enabled.changed("DogStatsD is off in this file, and on in the new one");
  enabled.carried("the statsd receiver");
  for (const setting of root.children().filter(({ key }) => ABOUT_STATSD.test(key))) {
    if (["false", "", "0"].includes(String(setting.value))) setting.rest("carried", "it is off here too");
    else if (TUNING.test(setting.key)) setting.rest("changed", "not needed: the agent sizes its own buffers");
    else if (/origin|cardinality|entity_id/.test(setting.key)) {
      setting.rest("unsupported", "with origin_detection, a k8s_attributes processor decides on the pods' tags");
    } else if (/stats_|log/.test(setting.key)) setting.rest("unsupported", "see the inspect extension and own metrics");
    else setting.rest("unsupported", "there is no counterpart here");
  }
  root.rest("left");
}
