import * as z from "zod";
import { parseHostPort } from "../config/address.ts";
import { serverTls } from "../config/tls.ts";
import { duration, fileMode, ignored, positiveDuration, regexPattern, stringList } from "../config/values.ts";
import { bucketBounds, mappingDefaults, mappingRule } from "./mapping/config.ts";
import { DIALECTS } from "./parse/parsed-line.ts";
import { isUnix, MAX_PACKET_BYTES, TRANSPORTS, type Transport } from "./transport/listen.ts";

const SCOPE_NAME = "github.com/open-telemetry/opentelemetry-collector-contrib/receiver/statsdreceiver";
const URL_SCHEME = /^[a-z][a-z\d]*:\/\//i;

/** An empty string stands for the default, as it does in Go. */
function orEmpty<const Values extends readonly [string, ...string[]]>(values: Values): z.ZodType<Values[number] | ""> {
  return z.enum([...values, ""], `must be one of ${values.join(", ")}`);
}

function limit(fallback: number, max: number, description: string): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(max).default(fallback).describe(description);
}

const explicitBuckets = z.strictObject({
  matcher_pattern: regexPattern.min(1).describe("An unanchored RE2 expression on the name as sent."),
  buckets: bucketBounds.min(1).describe("Inclusive upper bounds."),
});

const observerEntry = z
  .strictObject({
    statsd_type: z
      .enum(["timer", "timing", "histogram", "distribution"])
      .describe("`timer` or `timing` is `ms`. `histogram` is `h`, and `d` too unless `distribution` is listed."),
    observer_type: z
      .enum(["gauge", "summary", "histogram", "disabled"])
      .describe("`gauge` passes every sample on as a point; `disabled` drops the type."),
    histogram: z
      .strictObject({
        max_size: z
          .int()
          .refine((size) => size === 0 || (size >= 2 && size <= 16_384), "must be from 2 to 16384")
          .optional()
          .describe("The most buckets on each side of an exponential histogram. The default is 160."),
        explicit_buckets: z
          .array(explicitBuckets)
          .optional()
          .describe("Fixed buckets for the names that match. The first match wins; other names stay exponential."),
      })
      .optional()
      .describe("For `observer_type: histogram`."),
    summary: z
      .strictObject({
        percentiles: z
          .array(z.number().min(0).max(100))
          .optional()
          .describe("The default is 0, 10, 50, 90, 95 and 100."),
      })
      .optional()
      .describe("For `observer_type: summary`."),
  })
  .superRefine(({ observer_type, histogram, summary }, context) => {
    const needs = (key: string): void =>
      context.addIssue({ code: "custom", path: [key], message: `needs observer_type: ${key}` });
    if (observer_type !== "histogram" && (histogram?.max_size || histogram?.explicit_buckets?.length))
      needs("histogram");
    if (observer_type !== "summary" && summary?.percentiles?.length) needs("summary");
  });
export type ObserverEntry = z.output<typeof observerEntry>;

const listenKeys = {
  endpoint: z
    .string()
    .optional()
    .describe("`host:port`, by default `localhost:8125`; or a path, by default `/var/run/statsd-receiver.sock`."),
  transport: z.enum(TRANSPORTS).default("udp").describe("`unix` is a stream; `unixgram` takes datagrams."),
  tls: serverTls.optional().describe("TLS for the `tcp` transports."),
  socket_permissions: fileMode.prefault("0622").describe("The mode of a Unix socket's file."),
  socket_buffer_size: z
    .int()
    .min(0)
    .max(2 ** 30 - 1)
    .default(0)
    .describe("The receive buffer to ask for, in bytes, for datagram sockets. 0 asks for 4 MiB."),
  reader: z
    .enum(["auto", "native", "node"])
    .default("auto")
    .describe("How datagrams are read: in batches through libc (Linux), or by `node:dgram`. `auto` prefers the first."),
  dialer: ignored("a receiver dials nobody"),
};

const aggregationKeys = {
  aggregation_interval: positiveDuration.prefault("60s").describe("The time between flushes."),
  timer_histogram_mapping: z
    .array(observerEntry)
    .default([])
    .describe("What timers, histograms and distributions become. A type that is not listed is observed as `gauge`."),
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
  signed_gauges: z
    .enum(["relative", "absolute"])
    .default("relative")
    .describe("Whether `+2` and `-1` change a gauge or set it. Datadog clients mean `absolute`."),
  enable_metric_type: z.boolean().default(false).describe("Add the attribute `metric_type`."),
  enable_simple_tags: z
    .boolean()
    .default(true)
    .describe('Keep tags without a value, as `""`. `false` drops such tags.'),
  enable_ip_only_aggregation: z
    .boolean()
    .default(false)
    .describe("Keep each sender IP apart, as a resource with `client.address`."),
  ignore_host: z.boolean().default(false).describe("Merge all senders, whatever `enable_ip_only_aggregation` says."),
  series_ttl: duration.prefault("10m").describe("When an idle series is forgotten; never in under two intervals."),
  scope_name: z.string().default(SCOPE_NAME).describe("The instrumentation scope, and so CloudWatch's `OTelLib`."),
  storage: z.string().optional().describe("A `file_storage` extension that keeps gauge values across a clean restart."),
  dialects: z.array(z.enum(DIALECTS)).default([]).describe("Turns on these servers' ambiguous forms."),
};

const mappingKeys = {
  mapping_file: z.string().optional().describe("A statsd_exporter mapping file."),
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

const limitKeys = {
  max_series: limit(1_000_000, 10_000_000, "The most series. Beyond it, lines fold into overflow series."),
  max_series_per_metric: limit(100_000, 10_000_000, "The most series of one metric."),
  max_line_length: limit(MAX_PACKET_BYTES, MAX_PACKET_BYTES, "The longest line, in bytes."),
  max_tags: limit(128, 10_000, "The most tags on a line."),
  max_connections: limit(4096, 1_000_000, "The most open connections. Further ones are closed at once."),
  max_cache_mib: limit(128, 2048, "The size of the cache that lets known lines skip the parser."),
  max_exact_samples: limit(
    10_000,
    10_000_000,
    "A summary is exact up to this many samples an interval, then within 1%.",
  ),
  max_set_members: limit(10_000, 10_000_000, "A set is exact up to this many members an interval, then within 2%."),
  max_text_values: limit(1024, 100_000, "The most frequent texts that a dictionary or a string count reports."),
  max_buffered_samples: limit(65_536, 10_000_000, "Samples observed as `gauge` are handed on early at this number."),
};

/** The default depends on the transport. */
export function endpointOf({ endpoint, transport }: { endpoint?: string; transport: Transport }): string {
  return endpoint || (isUnix(transport) ? "/var/run/statsd-receiver.sock" : "localhost:8125");
}

export const receiverSchema = z
  .strictObject({ ...listenKeys, ...aggregationKeys, ...mappingKeys, ...limitKeys })
  .overwrite((config) => ({ ...config, endpoint: endpointOf(config) }))
  .superRefine(({ endpoint, transport, tls, reader, keep_tags, drop_tags }, context) => {
    const problem = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
    if (endpoint && URL_SCHEME.test(endpoint)) {
      problem("endpoint", "is a URL, as clients write it; keep what follows the :// and put the protocol in transport");
    } else if (endpoint && !isUnix(transport) && parseHostPort(endpoint) === undefined) {
      problem("endpoint", "is not host:port; write for example localhost:8125, or set transport: unixgram for a path");
    }
    // The kernel's limit is 108 bytes on Linux and 104 on macOS, and Node would cut a longer path silently.
    if (endpoint && isUnix(transport) && Buffer.byteLength(endpoint) > (process.platform === "linux" ? 107 : 103)) {
      problem("endpoint", "is too long for a Unix socket; choose a path of about 100 bytes or less");
    }
    if (tls !== undefined && !transport.startsWith("tcp")) problem("tls", "needs transport: tcp");
    if (reader === "node" && transport === "unixgram") problem("reader", "node:dgram cannot open a unixgram socket");
    if (keep_tags !== undefined && drop_tags.length > 0) problem("keep_tags", "give keep_tags or drop_tags, not both");
  });
export type ReceiverConfig = z.output<typeof receiverSchema>;
