/** Pieces of config that several converters write. */
import type { Mapping } from "../../config/tree.ts";
import { commented } from "./draft.ts";
import { reference } from "./references.ts";
import type { Setting } from "./setting.ts";

/** How long an idle series stays where the old server kept it for ever. */
export const LONG_TTL = "24h";

export const HISTOGRAMS = [
  { statsd_type: "timer", observer_type: "histogram" },
  { statsd_type: "histogram", observer_type: "histogram" },
];

/** DogStatsD clients in a container send its id unasked. As an attribute, it would make every series a new one. */
export const NO_CONTAINER_ID = commented("The old server made no tag of a line's container id.", ["container.id"]);

/** With the value 1, `awsemf` stores a metric at high resolution. */
export const RESOLUTION_ATTRIBUTE = "aws.emf.storage_resolution";

/** For a backend that the old file does not name, or that has no exporter here. */
export const OTLP_ENDPOINT = reference("OTEL_EXPORTER_OTLP_ENDPOINT", "http://localhost:4318");

/** Shells do not export `HOSTNAME`, so the name comes from the operating system. It becomes `host.name`. */
export const HOST_DETECTION = commented("Asks the operating system for the host's name.", {
  detectors: ["system"],
  system: { hostname_sources: ["os"], resource_attributes: { "os.type": { enabled: false } } },
});

/** The name that a file gives its host. `HOSTNAME` counts as none, since the operating system knows it for certain. */
export function fixedHostname(setting: Setting): string | undefined {
  return /^\$(?:HOSTNAME|\{(?:env:)?HOSTNAME\})$/.test(setting.raw() ?? "") ? undefined : setting.text();
}

export const SET_HOST =
  'set(datapoint.attributes["host"], resource.attributes["host.name"]) where datapoint.attributes["host"] == nil';

/** A statement that gives each tag without a value the one that the old server gave it. */
export function fillBareTags(value: string): unknown {
  const statement = `replace_all_patterns(datapoint.attributes, "value", "^$", ${quote(value)})`;
  return commented(`A tag without a value has the value ${value}.`, statement);
}

/** An OTTL string. */
export function quote(text: string): string {
  return JSON.stringify(text);
}

/** An RE2 expression that matches just this text. */
export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** A `transform` processor, or undefined if there are no statements. */
export function transform(context: "metric" | "datapoint", statements: readonly unknown[]): Mapping | undefined {
  const present = statements.filter((statement) => statement !== undefined);
  return present.length === 0 ? undefined : { metric_statements: [{ context, statements: present }] };
}

/** An `attributes` processor that adds the tags that a line lacks, or undefined if there are none. */
export function insertTags(tags: Iterable<readonly [string, string]>): Mapping | undefined {
  const actions = [...tags].map(([key, value]) => ({ key, value, action: "insert" }));
  return actions.length === 0 ? undefined : { actions };
}

export function hostAndPort(host: string, port: string | number): string {
  return /^[\da-f]*:[\da-f.:]*$/i.test(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

/** One receiver for each listener, all with the same further keys. */
export function receiversFor(listeners: readonly Mapping[], shared: Mapping): Mapping {
  const receivers: Record<string, Mapping> = {};
  for (const [index, listener] of listeners.entries()) {
    const id = index === 0 ? "statsd" : `statsd/${listener.transport ?? "udp"}`;
    receivers[id in receivers ? `${id}_${index + 1}` : id] = { ...listener, ...shared };
  }
  return receivers;
}
