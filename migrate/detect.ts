import type { Format } from "./converter.ts";

export const FORMAT_TITLES: Readonly<Record<Format, string>> = {
  collector: "an OpenTelemetry Collector config",
  "cloudwatch-agent": "a CloudWatch agent config",
  datadog: "a Datadog Agent config",
  telegraf: "a Telegraf config",
  etsy: "an Etsy statsd config",
  "statsd-exporter": "a statsd_exporter mapping file",
};

const ETSY_KEYS =
  "backends|graphite(?:Host|Port)?|flushInterval|mgmt_(?:port|address)|deleteIdleStats|percentThreshold|repeater|" +
  "dumpMessages|servers|port";

/** The first match wins. A Collector config comes first, since it can hold any other format's words. */
const MARKS: readonly (readonly [Format, RegExp])[] = [
  [
    "collector",
    /^(?:receivers|exporters|service)(?::[ \t]*(?:$|[{&#$])|::)|^[ \t]+["']?pipelines["']?:[ \t]*(?:$|[{&#$])/m,
  ],
  ["collector", /["{,]\s*"?receivers"?\s*:\s*[{[]/],
  ["telegraf", /^[ \t]*\[\[[ \t]*(?:inputs|outputs)\.[\w-]+[ \t]*\]\]/m],
  ["cloudwatch-agent", /"(?:metrics|logs|traces)_collected"\s*:/],
  ["statsd-exporter", /^(?:mappings|defaults):/m],
  ["datadog", /^(?:api_key|dd_url|site|use_dogstatsd|(?:dog)?statsd_\w+|histogram_\w+|apm_config|logs_enabled):/m],
  ["etsy", new RegExp(`[{,][ \\t]*(?://.{0,200})?\\s{0,200}["']?(?:${ETSY_KEYS})["']?\\s*:`)],
];

/**
 * Tells a file's format from its text, without a parser, so that a file with a syntax error still gets its own
 * format's error. The name decides only when the text does not, as for a file that is all comments.
 */
export function detectFormat(text: string, name = ""): Format | undefined {
  const uncommented = text.replace(/\r\n?/g, "\n").replace(/^[ \t]*(?:#|\/\/).*$/gm, "");
  const marked = MARKS.find(([, mark]) => mark.test(uncommented))?.[0];
  if (marked !== undefined) return marked;
  if (/(?:^|[/\\])datadog\.ya?ml$/i.test(name)) return "datadog";
  return /\.c?js$/i.test(name) ? "etsy" : undefined;
}
