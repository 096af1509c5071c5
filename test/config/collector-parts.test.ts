/** What the loader makes of the parts of a Collector's config that do not run here. */
import { expect, test } from "vitest";
import { planFor } from "../../cli/plan.ts";
import { loadPlan } from "../../pipeline/plan/load.ts";
import { timerWarnings } from "../../pipeline/plan/timer-advice.ts";
import { builtIns } from "../../registry.ts";
import { runCommand, startAgent } from "../support/agent.ts";
import { waitFor } from "../support/wait.ts";
import { BASE, load, problemsIn, writeFile } from "./support.ts";

test.each([
  ["receivers::otlp: {protocols: {grpc: }}", "receivers.otlp: is in no pipeline"],
  ["exporters::unheard_of:", "exporters.unheard_of: is in no pipeline"],
  ["exporters::sink/spare: {tpm: {enabled: true}}", "exporters.sink/spare: is in no pipeline"],
  ["processors::pass:", "processors.pass: is in no pipeline"],
  ["connectors::forward:", "connectors.forward: is in no pipeline"],
  ["extensions::opamp:", "extensions.opamp: is not in service.extensions"],
  ["{extensions::pprof: {endpoint: ':1777'}, service::extensions: [pprof]}", "extensions.pprof: has no effect"],
  ["{extensions::zpages/a: , service::extensions: [zpages/a]}", "extensions.zpages/a: has no effect"],
  ["service::pipelines::traces:", "service.pipelines.traces: is empty"],
])("%s is one warning", async (yaml, warning) => {
  const plan = await load(BASE, { sources: [`yaml:${yaml}`] });
  expect(plan.warnings).toEqual([expect.stringContaining(warning)]);
  expect([plan.extensions, plan.pipelines.map(({ id }) => id)]).toEqual([[], ["metrics"]]);
});

const MIXED = `receivers: {source: , otlp: , awsxray: , postgresql: }
processors: {pass/traces: {only_for_traces: 1}, redaction: }
exporters: {sink: , coralogix: {key: "\${secretsmanager:key}"}, awsxray: }
connectors: {spanmetrics: }
extensions: {opamp: }
service:
  extensions: [opamp]
  pipelines:
    traces: {receivers: [otlp, awsxray], processors: [pass/traces], exporters: [awsxray, spanmetrics]}
    metrics/spans: {receivers: [spanmetrics, postgresql], exporters: [coralogix]}
    metrics: {receivers: [otlp, source], processors: [redaction], exporters: [sink, coralogix]}
`;

test("a config that needs a Collector gets one summary", async () => {
  expect(await problemsIn(MIXED)).toEqual([
    expect.stringMatching(/^c.yaml: this config needs a Collector/),
    "  The StatsD pipelines need what only a Collector has: the processor redaction; the exporter coralogix.",
    "  These stay with a Collector: the pipelines traces, metrics/spans; the receiver otlp; the extension opamp.",
    "  To write a config for each of the two, run: otel-statsd migrate c.yaml --out migrated",
  ]);
});

test("a mistake in a StatsD pipeline is still listed after the summary", async () => {
  const problems = await problemsIn(MIXED.replace("sink: ,", "sink: {uri: x},"));
  expect(problems.slice(4)).toEqual([expect.stringContaining('exporters.sink.uri: unknown key; did you mean "url"?')]);
});

test("only a type that nobody has heard of may be a plugin's", async () => {
  const problems = await problemsIn(MIXED.replaceAll("coralogix", "acme"));
  expect(problems.at(-1)).toBe("  If acme comes from a plugin of yours, load that with --plugin instead.");
});

test("a config without StatsD is not sent to migrate", async () => {
  const problems = await problemsIn(MIXED.replace("[otlp, source]", "[otlp]"));
  expect(problems.join()).toContain("nothing to run here");
  expect(problems.join()).not.toContain("migrate");
});

const planOf = (statsd, exporters) => {
  const service = { pipelines: { metrics: { receivers: ["statsd"], exporters: Object.keys(exporters) } } };
  return loadPlan({ object: { receivers: { statsd }, exporters, service } }, builtIns);
};

test("headers written as a list of keys give one error", async () => {
  const loading = planOf({}, { otlphttp: { endpoint: "http://localhost", headers: [{ "x-token": "abc" }] } });
  await expect(loading).rejects.toThrow(/^exporters.otlphttp.headers: [^\n]*remove the "- " before them$/);
});

const timersAs = (observer_type) => ({ timer_histogram_mapping: [{ statsd_type: "timing", observer_type }] });

test.each([
  [{}, { awsemf: {} }, 1],
  [timersAs("gauge"), { prometheus: { endpoint: "localhost:9464" } }, 1],
  [{}, { prometheusremotewrite: { endpoint: "http://localhost/write" } }, 1],
  [timersAs("summary"), { awsemf: {} }, 0],
  [{ unmapped: "statsd_exporter" }, { prometheus: { endpoint: "localhost:9464" } }, 0],
  [{}, { debug: {} }, 0],
])("timers with %j going to %j give %d warnings", async (statsd, exporters, count) => {
  expect(timerWarnings(await planOf(statsd, exporters))).toHaveLength(count);
});

test("logging is debug, and loglevel: debug shows every field", async () => {
  const agent = await startAgent({ exporters: { logging: { loglevel: "debug" } }, extensions: { pprof: null } });
  await agent.send("a:7|g");
  await waitFor(() => agent.stderr.includes("value: 7"));
  expect(agent.stderr).toContain("Metric a");
});

test.each([
  [[], "telegraf.conf", '[[inputs.statsd]]\n  service_address = ":8125"\n', "a Telegraf config"],
  [["validate"], "datadog.yaml", "api_key: abc\ndogstatsd_port: 8125\n", "a Datadog Agent config"],
])("%j with %s as --config points to migrate", async (command, name, text, title) => {
  const file = writeFile(text, name);
  const { code, stderr } = await runCommand([...command, "--config", file]);
  expect(code).toBe(1);
  expect(stderr.trim().split("\n")).toEqual([expect.stringMatching(`${title}.*otel-statsd migrate ${file} --out`)]);
});

test("a setting that only a Collector can honour points to migrate too", async () => {
  const exporters = { otlphttp: { endpoint: "http://localhost", cookies: { enabled: true } } };
  const service = { pipelines: { metrics: { receivers: ["statsd"], exporters: ["otlphttp"] } } };
  const file = writeFile(JSON.stringify({ receivers: { statsd: null }, exporters, service }));
  await expect(planFor({ config: [file] })).rejects.toThrow(
    /cookies: is not supported.*\n.*otel-statsd migrate \S+c.yaml/,
  );
});
