/** Converts Telegraf's `[[inputs.statsd]]`, with a pipeline to each output that has an exporter here. */
import type { Mapping } from "../../config/tree.ts";
import type { Conversion, Source } from "../converter.ts";
import { finish, idsOf, type Pipeline } from "../shared/draft.ts";
import {
  fillBareTags,
  fixedHostname,
  HOST_DETECTION,
  insertTags,
  LONG_TTL,
  SET_HOST,
  transform,
} from "../shared/parts.ts";
import { Setting } from "../shared/setting.ts";
import { dropConditions, renameTag, tagEdits } from "./filters.ts";
import { HAND_BACK, TELEGRAF_FILE, telegrafPlugins } from "./hand-back.ts";
import { convertInput, type Input } from "./input.ts";
import { nameStatements } from "./names.ts";
import { convertOutput, hasExporter, type Output } from "./outputs.ts";
import { readTelegrafFile } from "./read.ts";

export function convert({ name, text }: Source): Conversion {
  const root = Setting.root(readTelegrafFile(text, name), name);
  const plugins = root.at("inputs", "statsd");
  if (plugins.items().length === 0) {
    plugins.fail("is missing, so there is nothing to migrate; join the files of telegraf.d to this one first");
  }
  const steps: string[] = [];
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
  const conversion = finish("a Telegraf config", root, {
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
  if (!outputs.includes(HAND_BACK)) return conversion;
  return { ...conversion, files: { ...conversion.files, [TELEGRAF_FILE]: telegrafPlugins(inputs) } };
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

/** If no backend has an exporter here, Telegraf goes on writing to all of them. */
function convertOutputs(root: Setting, steps: string[]): Output[] {
  const plugins = root
    .at("outputs")
    .children()
    .flatMap((list) => list.items().map((plugin) => ({ type: list.key, plugin })));
  const supported = plugins.filter(({ type, plugin }) => hasExporter(type, plugin));
  const lacking = plugins.filter((output) => !supported.includes(output));
  if (plugins.length === 0 || (lacking.length > 0 && supported.every(({ type }) => type === "file"))) {
    for (const { plugin } of plugins) plugin.changed("Telegraf gets the metrics back by OTLP, and writes them to it");
    steps.push(
      `Replace [[inputs.statsd]] in Telegraf's config with ${TELEGRAF_FILE} and restart Telegraf, which frees the port.`,
    );
    if (plugins.length === 0) {
      steps.push(
        "This file has no outputs. To export without Telegraf, join it to the one with them and migrate that.",
      );
    }
    return [HAND_BACK];
  }
  steps.push("Remove [[inputs.statsd]] from Telegraf's config and restart Telegraf, which frees the port.");
  for (const { plugin } of lacking) plugin.unsupported("there is no such exporter here");
  if (lacking.length > 0) {
    steps.push(
      "The unsupported outputs get no StatsD metrics. To let Telegraf go on writing to every output, migrate a copy " +
        "of the file that has only the unsupported ones.",
    );
  }
  if (supported.some(({ type }) => type === "prometheus_client")) {
    steps.push("If Telegraf goes on serving other metrics, give one of the two Prometheus endpoints another port.");
  }
  return supported.map(({ type, plugin }) => convertOutput(type, plugin));
}

/** The tags that a line lacks. The input's own tags win over the agent's `host`, and that wins over global tags. */
function addedTags(root: Setting, input: Input): { tags: Map<string, string>; detectsHost: boolean } {
  const agent = root.at("agent");
  const omitsHost = agent.at("omit_hostname").carried("whether metrics get the tag host").flag();
  const hostname = fixedHostname(agent.at("hostname").carried("the tag host"));
  const tags = new Map<string, string>();
  const add = (table: Setting): void => {
    for (const tag of table.carried("attributes of every point").children()) tags.set(tag.key, tag.text() ?? "");
  };
  add(root.at("tags"));
  add(root.at("global_tags"));
  if (!omitsHost) tags.delete("host");
  if (!omitsHost && hostname) tags.set("host", hostname);
  add(input.plugin.at("tags"));
  return { tags, detectsHost: !omitsHost && !tags.has("host") };
}

function processorsFor(root: Setting, input: Input, output: Output): Mapping {
  const { tags, detectsHost } = addedTags(root, input);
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
    "transform/tags": transform("datapoint", [
      fillBareTags("true"),
      ...(input.keepsContainer ? renameTag("container.id", "container") : []),
      detectsHost ? SET_HOST : undefined,
    ]),
    attributes: insertTags(tags),
    filter: drops.length > 0 ? { metrics: { datapoint: drops } } : undefined,
    "transform/output_tags": transform("datapoint", [...excluded, ...(output.tagStatements ?? [])]),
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
    for (const list of root.at(kind).children()) {
      if (outputs.includes(HAND_BACK)) list.changed("it sees each field of a StatsD metric as a metric by itself");
      else list.unsupported("it no longer sees the StatsD metrics");
    }
  }
  if (!outputs.includes(HAND_BACK))
    root.at("secretstores").changed("each @{store:key} is read from the variable STORE_KEY");
  root.rest("left");
}
