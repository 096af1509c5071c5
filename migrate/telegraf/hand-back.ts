/** Hands the metrics back to Telegraf, for the outputs that only it has, with the measurements and fields they had. */
import type { Input } from "./input.ts";
import type { Output } from "./outputs.ts";

export const TELEGRAF_FILE = "telegraf-statsd.conf";

/** Telegraf may have an OTLP input on the default port already. */
const ENDPOINT = "127.0.0.1:14317";

export const HAND_BACK: Output = {
  type: "otlp_grpc",
  config: { endpoint: ENDPOINT, tls: { insecure: true } },
  naming: { joiner: ":", keepsValue: true },
};

/** Telegraf adds its global tags again, so it must also remove them again. Inputs can only share what they agree on. */
function sharedGlobs(inputs: readonly Input[], key: string): string[] {
  const [first, ...others] = inputs.map(({ plugin }) =>
    plugin
      .at(key)
      .items()
      .flatMap((item) => item.raw() ?? []),
  );
  return others.every((globs) => globs.join() === first.join()) ? first : [];
}

/** The plugins that take the place of `[[inputs.statsd]]`. InfluxDB refuses a field whose type has changed. */
export function telegrafPlugins(inputs: readonly Input[]): string {
  const floatTypes = inputs.flatMap((input) => input.floatTypes);
  const excluded = ["otel.library.*", "host.name", ...sharedGlobs(inputs, "tagexclude")];
  const included = sharedGlobs(inputs, "taginclude");
  return `# Written by otel-statsd migrate. These two plugins replace [[inputs.statsd]].
[[inputs.opentelemetry]]
  service_address = "${ENDPOINT}"
  tagexclude = ${JSON.stringify(excluded)}
  taginclude = ${JSON.stringify(included.length > 0 ? [...included, "from_otel_statsd"] : [])}
  tags = { from_otel_statsd = "true" }

# A metric arrives with the name measurement:field. This splits it before any other processor runs.
[[processors.starlark]]
  order = -1
  tagpass = { from_otel_statsd = ["true"] }
  source = '''
def apply(metric):
    value = metric.fields.get("counter", metric.fields.get("gauge"))
    if metric.tags.get("metric_type") in ${JSON.stringify(floatTypes)}:
        value = float(value)
    measurement, _, field = metric.name.rpartition(":")
    metric.name = measurement
    metric.tags.pop("from_otel_statsd")
    metric.fields.clear()
    metric.fields[field] = value
    return metric
'''
`;
}
