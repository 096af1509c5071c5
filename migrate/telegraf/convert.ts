/** Converts Telegraf's `[[inputs.statsd]]`, with a pipeline to each output that has an exporter here. */
import type { Mapping } from "../../config/tree.ts";
import type { Conversion, Source } from "../converter.ts";
import { finish, idsOf, type Pipeline } from "../shared/draft.ts";
import { fixedHostname, HOST_DETECTION, insertTags, LONG_TTL, SET_HOST, transform } from "../shared/parts.ts";
import { Setting } from "../shared/setting.ts";
import { dropConditions, tagEdits } from "./filters.ts";
import { convertInput, type Input } from "./input.ts";
import { nameStatements } from "./names.ts";
import { convertOutput, FULL_NAMES, type Output } from "./outputs.ts";
import { readTelegrafFile } from "./read.ts";

/** Telegraf itself can take the metrics back, and write them to the outputs that only it has. */
const BACK_TO_TELEGRAF: Output = {
  type: "otlp_grpc",
  config: { endpoint: "localhost:4317", tls: { insecure: true } },
  naming: { ...FULL_NAMES, keepsValue: false },
};

export function convert({ name, text }: Source): Conversion {
  const root = Setting.root(readTelegrafFile(text, name), name);
  const plugins = root.at("inputs", "statsd");
  if (plugins.items().length === 0) {
    plugins.fail("is missing, so there is nothing to migrate; join the files of telegraf.d to this one first");
  }
  const steps = ["Remove [[inputs.statsd]] from Telegraf's config and restart Telegraf, which frees the port."];
  const inputs = plugins.items().map((plugin) => convertInput(plugin, root.at("agent")));
  const outputs = convertOutputs(root, steps);

  const receiverIds = idsFor(inputs.map(() => "statsd"));
  const exporterIds = idsFor(outputs.map(({ type }) => type));
  const authId = (index: number): string => `basicauth/${index + 1}`;
  const components = new Components();
  const pipelines = inputs.flatMap((input, i) =>
    outputs.map(
      (output, o): Pipeline => ({
        receivers: [receiverIds[i]],
        processors: components.add(processorsFor(root, input, output)),
        exporters: [exporterIds[o]],
      }),
    ),
  );
  reportOthers(root, inputs, outputs);
  return finish("a Telegraf config", root, {
    receivers: Object.fromEntries(inputs.map(({ receiver }, i) => [receiverIds[i], receiver])),
    processors: components.byId,
    exporters: Object.fromEntries(
      outputs.map(({ config, credentials }, o) => [
        exporterIds[o],
        { ...config, auth: credentials && { authenticator: authId(o) } },
      ]),
    ),
    extensions: Object.fromEntries(
      outputs.map(({ credentials }, o) => [authId(o), credentials && { client_auth: credentials }]),
    ),
    pipelines: Object.fromEntries(idsFor(pipelines.map(() => "metrics")).map((id, i) => [id, pipelines[i]])),
    steps,
  });
}

/** The first of each type is the bare type, and later ones are numbered. */
function idsFor(types: readonly string[]): string[] {
  return types.map((type, index) => (types.indexOf(type) === index ? type : `${type}/${index + 1}`));
}

/** The processors of all pipelines. Equal ones are defined once. */
class Components {
  readonly byId: Record<string, unknown> = {};

  add(wanted: Mapping): string[] {
    return idsOf(wanted).map((base) => {
      const text = JSON.stringify(wanted[base]);
      let id = base;
      for (let n = 2; id in this.byId && JSON.stringify(this.byId[id]) !== text; n++) {
        id = `${base}${base.includes("/") ? "_" : "/"}${n}`;
      }
      this.byId[id] = wanted[base];
      return id;
    });
  }
}

function convertOutputs(root: Setting, steps: string[]): Output[] {
  if (!root.at("outputs").exists) {
    steps.push("This file has no outputs. If another file has them, join the two and migrate again.");
  }
  const converted = root
    .at("outputs")
    .children()
    .flatMap((list) => list.items().map((plugin) => convertOutput(list.key, plugin)));
  const outputs = converted.filter((output) => output !== undefined);
  if (outputs.some(({ type }) => type === "prometheus")) {
    steps.push("If Telegraf goes on serving other metrics, give one of the two Prometheus endpoints another port.");
  }
  if (outputs.length > 0 && outputs.length === converted.length) return outputs;
  if (outputs.some(({ type }) => !["debug", "file"].includes(type))) {
    steps.push("The unsupported outputs get no StatsD metrics; an otlp_grpc exporter can hand them to Telegraf.");
    return outputs;
  }
  steps.push(
    'Add [[inputs.opentelemetry]] with service_address = "127.0.0.1:4317" to Telegraf, which then writes these ' +
      "metrics to its outputs, each as a measurement of its own. Or point the otlp_grpc exporter at another backend.",
  );
  return [...outputs, BACK_TO_TELEGRAF];
}

function processorsFor(root: Setting, input: Input, output: Output): Mapping {
  const agent = root.at("agent");
  const omitsHost = agent.at("omit_hostname").carried("whether metrics get the tag host").flag();
  const hostname = fixedHostname(agent.at("hostname").carried("the tag host"));
  const tags = new Map<string, string>();
  for (const table of [root.at("tags"), root.at("global_tags"), input.plugin.at("tags")]) {
    for (const tag of table.carried("attributes of every point").children()) tags.set(tag.key, tag.text() ?? "");
  }
  if (hostname && !omitsHost) tags.set("host", hostname);
  const detectsHost = !omitsHost && !tags.has("host");
  const resource = Object.entries(output.resource ?? {}).map(([key, value]) => ({ key, value, action: "upsert" }));
  const { separator, prefix } = input.measurements;
  const drops = [
    ...dropConditions(input.plugin, separator),
    ...(output.plugin === undefined ? [] : dropConditions(output.plugin, separator, prefix)),
  ];
  const excluded = [input.plugin, output.plugin].flatMap((plugin) => (plugin ? tagEdits(plugin) : []));
  return {
    resource_detection: detectsHost ? HOST_DETECTION : undefined,
    resource: resource.length > 0 ? { attributes: resource } : undefined,
    attributes: insertTags(tags),
    "transform/host": transform("datapoint", [detectsHost ? SET_HOST : undefined]),
    filter: drops.length > 0 ? { metrics: { datapoint: drops } } : undefined,
    "transform/tags": transform("datapoint", excluded),
    "transform/names": transform("metric", nameStatements(input.measurements, output.naming)),
    delta_to_cumulative: input.isCumulative && !output.keepsTotals ? { max_stale: LONG_TTL } : undefined,
  };
}

function reportOthers(root: Setting, inputs: readonly Input[], outputs: readonly Output[]): void {
  if (outputs.some(({ keepsTotals }) => keepsTotals) && inputs.some(({ isCumulative }) => !isCumulative)) {
    root.note("changed", "Counters", "Prometheus gets running totals for rate(), where it got each interval's total");
  }
  root.at("agent", "flush_interval").changed("metrics are sent at the end of each aggregation_interval");
  const plugins = [root.at("inputs", "statsd"), ...root.at("outputs").children()].flatMap((list) => list.items());
  for (const plugin of plugins) {
    for (const setting of plugin.isReported ? [] : plugin.children()) {
      const isFilter = /^(?:name|field|tag|metric)(?:pass|drop|include|exclude)$/.test(setting.key);
      setting.rest("unsupported", isFilter ? "add a filter or transform processor" : "there is no counterpart here");
    }
  }
  for (const kind of ["processors", "aggregators"]) {
    for (const list of root.at(kind).children()) list.unsupported("it no longer sees the StatsD metrics");
  }
  root.at("secretstores").changed("each @{store:key} is read from the variable STORE_KEY");
  root.rest("left");
}
