/** The `service.telemetry` section. */
import * as z from "zod";
import { hostPort, ignored, positiveDuration, unsupported } from "../config/values.ts";
import { headersSchema } from "../net/http-config.ts";

const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** One of `names`, in lower case, upper case or with a capital, as the Collector takes levels. */
function level<const Name extends string>(names: readonly Name[]): z.ZodType<Name, string> {
  const spellings = names.flatMap((name) => [name, name.toUpperCase(), name[0].toUpperCase() + name.slice(1)]);
  return z.codec(z.enum(spellings, `must be one of ${names.join(", ")}`), z.enum(names), {
    decode: (text) => text.toLowerCase() as Name,
    encode: (name) => name,
  });
}

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const milliseconds = z
  .int()
  .min(1)
  .max(2 ** 31 - 1);

const samplingSchema = z.strictObject({
  enabled: z.boolean().default(true).describe("Whether repeated messages are thinned out."),
  tick: positiveDuration.prefault("10s").describe("The period over which repeats are counted."),
  initial: z.int().min(0).default(10).describe("How many repeats of a message are logged in each period."),
  thereafter: z.int().min(0).default(100).describe("After those, one in this many is logged; 0 logs none."),
});

const logsSchema = z.strictObject({
  level: level(LOG_LEVELS).prefault("info").describe("The least severe level logged: debug, info, warn or error."),
  encoding: z.enum(["console", "json"]).default("console").describe("Tab-separated text, or one JSON object a line."),
  output_paths: z
    .array(z.string().min(1))
    .default(["stderr"])
    .describe("Where logs go: `stderr`, `stdout`, or files to append to."),
  sampling: samplingSchema.prefault({}).describe("Thins out a message that a component repeats."),
  initial_fields: z.record(z.string(), z.unknown()).optional().describe("Fields added to every line."),
  error_output_paths: ignored("the logger's own errors go to stderr"),
  development: ignored("there is no development mode; set level to debug"),
  disable_caller: ignored("log lines never name their caller"),
  disable_stacktrace: ignored("stack traces appear at level debug only"),
  disable_zap_resource: ignored("log lines never carry the resource"),
  processors: ignored("the agent's logs are not pushed; collect them from output_paths"),
});

const prometheusSchema = z.strictObject({
  host: z.string().default("localhost").describe("The host to listen on. Empty means every interface."),
  port: z.int().min(0).max(65_535).default(8888).describe("The port to listen on."),
  without_scope_info: z.boolean().default(true).describe("Leaves out the `otel_scope_*` labels."),
  without_units: z.boolean().default(true).describe("Leaves `_seconds` and `_bytes` off the process metrics' names."),
  without_type_suffix: z.boolean().default(true).describe("Leaves `_total` off counters' names."),
  with_resource_constant_labels: ignored("the resource is served as target_info"),
});

const otlpSchema = z.strictObject({
  protocol: z.enum(["grpc", "http/protobuf"]).default("grpc").describe("The OTLP transport."),
  endpoint: z
    .string()
    .refine((text) => /^(https?:\/\/)?[^/:]/.test(text) && URL.canParse(withScheme(text, true)), {
      error: "is not a URL or host:port; write for example http://localhost:4317",
    })
    .describe("A URL, or `host:port`. Over HTTP, a URL without a path gets `/v1/metrics`."),
  insecure: z.boolean().default(false).describe("Uses no TLS when `endpoint` has no scheme."),
  certificate: z.string().optional().describe("A PEM file of authorities that replaces the system's."),
  client_certificate: z.string().optional().describe("A PEM certificate file, for mutual TLS."),
  client_key: z.string().optional().describe("The PEM key file of `client_certificate`."),
  headers: headersSchema.optional().describe("Headers for every request: a list of `name` and `value`, or a map."),
  headers_list: unsupported("write them under headers"),
  compression: z.enum(["gzip", "none"]).default("none").describe("How requests are compressed."),
  timeout: milliseconds.default(10_000).describe("Milliseconds to wait for each request."),
  temporality_preference: z
    .enum(["cumulative", "delta", "lowmemory"])
    .default("cumulative")
    .describe("`delta` sends counters' increases; the others send totals."),
  default_histogram_aggregation: ignored("the agent's own metrics hold no histogram"),
});

const periodicSchema = z.strictObject({
  interval: milliseconds.default(60_000).describe("Milliseconds between pushes."),
  timeout: milliseconds.default(30_000).describe("Milliseconds to wait for each push."),
  exporter: z
    .strictObject({
      otlp: otlpSchema.describe("Pushes over OTLP."),
      console: unsupported("use otlp, or a pull reader"),
    })
    .describe("Where to push."),
});

const pullSchema = z.strictObject({
  exporter: z
    .strictObject({ prometheus: prometheusSchema.prefault({}).describe("Serves `/metrics` as Prometheus text.") })
    .describe("How to serve."),
});

const readerSchema = z
  .strictObject({
    pull: pullSchema.optional().describe("Serves the metrics."),
    periodic: periodicSchema.optional().describe("Pushes the metrics."),
  })
  .refine(({ pull, periodic }) => !pull !== !periodic, "needs exactly one of pull and periodic");

const metricsSchema = z
  .strictObject({
    level: level(["none", "basic", "normal", "detailed"])
      .prefault("normal")
      .describe("`none` turns the metrics off; `basic`, `normal` and `detailed` all give every metric."),
    readers: z
      .array(readerSchema)
      .optional()
      .describe("Where the metrics go. Without this and `address`, they are served on `localhost:8888`."),
    address: hostPort.optional().describe("The older way to write one `pull` reader, such as `:8888`."),
    views: unsupported("drop or rename the agent's own metrics where they are scraped"),
  })
  .refine((metrics) => metrics.level === "none" || metrics.address !== undefined || metrics.readers?.length !== 0, {
    path: ["readers"],
    error: "is empty; add a reader, or set level to none",
  });

const attributeList = z.array(
  z.strictObject({ name: z.string().describe("The key."), value: scalar.nullish().describe("The value.") }),
);

export const telemetrySchema = z.strictObject({
  logs: logsSchema.prefault({}).describe("The agent's own logs."),
  metrics: metricsSchema.prefault({}).describe("The agent's own metrics."),
  resource: z
    .record(z.string(), z.union([scalar, z.null(), attributeList]))
    .optional()
    .describe('Attributes of the agent\'s own metrics: a map, or a list under `attributes`. `""` removes a default.'),
  traces: ignored("the agent makes no traces"),
});

export type TelemetryConfig = z.output<typeof telemetrySchema>;
export type LogsConfig = TelemetryConfig["logs"];
export type PullConfig = z.output<typeof prometheusSchema>;
export type PushConfig = z.output<typeof periodicSchema>;
export type ReaderConfig = z.output<typeof readerSchema>;

export function withScheme(endpoint: string, insecure: boolean): string {
  return /^https?:\/\//.test(endpoint) ? endpoint : `${insecure ? "http" : "https"}://${endpoint}`;
}

/** The readers that run, with `address` and the default written out. */
export function activeReaders({ level, readers, address }: TelemetryConfig["metrics"]): readonly ReaderConfig[] {
  if (level === "none") return [];
  if (readers !== undefined && address === undefined) return readers;
  return [...(readers ?? []), { pull: { exporter: { prometheus: prometheusSchema.parse(address ?? {}) } } }];
}
