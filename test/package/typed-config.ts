/** Configs that must compile against the installed package, and misspelt ones that must not. It is never run. */
import {
  type Agent,
  type AgentConfig,
  type AgentOptions,
  type ConfigObject,
  type ProducerOptions,
  type ReceiverOptions,
  startAgent,
  startMetricProducer,
  startReceiver,
} from "otel-statsd";

const consume = () => {};

// A misspelt key is an error at every depth.
// @ts-expect-error
await startAgent({ config: { recievers: {} } });
// @ts-expect-error
await startAgent({ config: { receivers: { statsd: { endpiont: ":8125" } } } });
// @ts-expect-error
await startAgent({ config: { receivers: { "statsd/b": { endpoint: ":8125", transprot: "tcp" } } } });
// @ts-expect-error
await startAgent({ config: { exporters: { otlp: { tls: { insecur: true } }, plugin: { a: 1 } } } });
// @ts-expect-error
await startAgent({ config: { receivers: { statsd: { timer_histogram_mapping: [{ statsd_typ: "timer" }] } } } });
// @ts-expect-error
await startAgent({ config: { service: { pipelines: { metrics: { recievers: ["statsd"] } } } } });
// @ts-expect-error
await startAgent({ config: { service: { telemetry: { logs: { levle: "warn" } } } } });
// @ts-expect-error
await startReceiver({ config: { endpiont: ":8125" }, consume });
// @ts-expect-error
await startMetricProducer({ config: { endpiont: ":8125" } });
// @ts-expect-error
await (await startAgent({ config: "config.yaml" })).reload({ receivers: { statsd: { endpiont: ":8125" } } });
// @ts-expect-error
export const annotated: ConfigObject = { receivers: { statsd: { endpiont: ":8125" } } };
// @ts-expect-error
await startAgent({ config: 8125 });

// References, nulls, aliases, named ids and plugins' components.
const agent = await startAgent({
  config: {
    receivers: { statsd: null, "statsd/b": { enable_metric_type: "${env:TYPES}" }, heartbeat: { interval: "1s" } },
    processors: "${file:processors.yaml}",
    exporters: {
      otlphttp: { headers: { "x-key": "1" }, sending_queue: { batch: null } },
      "otlp/b": { headers: [{ name: "x-key", value: "1" }], tls: undefined },
      "kafka/a": { brokers: [{ host: "a" }] },
    },
    service: { pipelines: { "metrics/a": { receivers: "statsd,heartbeat", exporters: ["kafka/a"] } } },
  },
});
await agent.reload();
await startAgent({ config: ["a.yaml", "b.yaml"] });
await startMetricProducer();
await startReceiver({ config: { endpoint: ":8125" }, consume: (batch) => void batch.resourceMetrics.length });

// Values whose types are wider than what they hold.
interface Section {
  endpoint: string;
  transport?: string;
}
interface Whole {
  receivers: { statsd: Section };
}
declare const wide: {
  object: object;
  unknown: unknown;
  record: Record<string, unknown>;
  parsed: ReturnType<typeof JSON.parse>;
  list: unknown[];
  section: Section;
  whole: Whole;
  config: AgentConfig;
  maybe: AgentConfig | undefined;
  name: string;
};
await startAgent({ config: wide.object });
await startAgent({ config: wide.record });
await startAgent({ config: wide.parsed });
await startAgent({ config: wide.whole });
await startAgent({ config: wide.config });
await agent.reload(wide.maybe);
await agent.reload({ receivers: { statsd: wide.unknown } });
await startAgent({ config: { receivers: wide.unknown, exporters: wide.record, service: wide.object } });
await startAgent({ config: { receivers: { statsd: wide.unknown, [wide.name]: wide.section, plugin: { a: 1 } } } });
await startAgent({
  config: {
    receivers: { "statsd/a": { mappings: wide.list, timer_histogram_mapping: [{ histogram: wide.unknown }] } },
    exporters: { otlp: { tls: wide.unknown, headers: { a: "b" } }, "otlp/b": { headers: [{ name: "a", value: "b" }] } },
    service: { pipelines: { metrics: { receivers: ["statsd/a"] }, "metrics/b": wide.unknown } },
  },
});
await startReceiver({ config: { ...wide.section, mappings: wide.unknown }, consume: (batch) => void batch.partial });
await startMetricProducer({ config: wide.record });
const inferred = { receivers: { statsd: { transport: "tcp", timer_histogram_mapping: [{ statsd_type: "timer" }] } } };
await startAgent({ config: inferred });
await startAgent({ config: { receivers: { statsd: { mappings: [{ match: "a.*", name: "a" }] } } } as const });

// Programs that wrap the package.
export const startWhole = <Config extends object>(config: Config) => startAgent({ config });
export const startPart = <Config extends object>(statsd: Config) => startAgent({ config: { receivers: { statsd } } });
export const startSection = <Config extends object>(config?: Config) => startReceiver({ config, consume });
export async function withUnconstrained<Part>(part: Part, maybe?: Part) {
  await startAgent({ config: { receivers: { statsd: part } } });
  await startAgent({ config: { receivers: part, exporters: { otlp: { endpoint: "a:1", tls: maybe } } } });
  await agent.reload({ receivers: { statsd: part } });
  await startReceiver({ config: { endpoint: ":8125", idle: part }, consume });
  await startMetricProducer({ config: { mappings: [part] } });
}
export const options: AgentOptions = { config: { receivers: { statsd: wide.unknown } } };
export const start: (options: AgentOptions) => Promise<Agent> = startAgent;
export const pass = (a: AgentOptions, b: ReceiverOptions, c?: ProducerOptions) =>
  Promise.all([startAgent(a), startReceiver(b), startMetricProducer(c)]);
export const started = await Promise.all([options].map(startAgent));
export const fake: Agent = { ...agent, reload: async (config) => void config };
export const stored: typeof agent = fake;
