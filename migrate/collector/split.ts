/** Decides which part of each StatsD pipeline runs here, and where its metrics are handed to the Collector. */
import { posix } from "node:path";
import { valueAt } from "../../config/tree.ts";
import type { PipelineShape } from "../../model/component.ts";
import { typeOf, type WrittenPipeline } from "../../pipeline/plan/usage.ts";
import type { Ports } from "./ports.ts";
import type { CollectorConfig } from "./source.ts";

const FIRST_HANDOVER_PORT = 14_318;

/** The OTLP hop of one pipeline. Each has its own port, so that no metric enters another pipeline. */
export interface Handover {
  readonly endpoint: string;
  /** The id of the exporter here. */
  readonly exporter: string;
  /** What the Collector does with the metrics: its receiver, and the processors and exporters that did not run here. */
  readonly rest: PipelineShape;
  /** Why each of those exporters, or else the first of those processors, stays with the Collector. */
  readonly reasons: readonly (readonly [setting: string, why: string])[];
}

export interface Route {
  readonly original: WrittenPipeline;
  readonly here: PipelineShape;
  readonly handover?: Handover;
}

export interface Split {
  /** One for each pipeline that has a `statsd` receiver. */
  readonly routes: readonly Route[];
  /** All that the Collector goes on running. If there is none, no Collector is needed. */
  readonly collectorPipelines: readonly PipelineShape[];
}

export function isStatsd(receiver: string): boolean {
  return typeOf(receiver) === "statsd";
}

export function split(config: CollectorConfig, ports: Ports): Split {
  const withStatsd = config.pipelines.filter(({ receivers }) => receivers.some(isStatsd));
  const remaining = config.pipelines
    .map((pipeline) => ({ ...pipeline, receivers: pipeline.receivers.filter((id) => !isStatsd(id)) }))
    .filter(({ receivers }) => receivers.length > 0);
  const firstLacking = ({ processors }: PipelineShape): number =>
    processors.findIndex((id) => config.whyNotHere("processor", id) !== undefined);
  const collectorExporters = [
    ...[...remaining, ...withStatsd.filter((pipeline) => firstLacking(pipeline) >= 0)].flatMap(
      ({ exporters }) => exporters,
    ),
    ...withStatsd.flatMap(({ exporters }) => exporters).filter((id) => config.whyNotHere("exporter", id) !== undefined),
  ];
  const claimed = new Set(collectorExporters.map((id) => claimOf(config, id)));
  const whyHandedOver = (id: string): string | undefined => {
    const claim = claimOf(config, id);
    const isShared = claim !== undefined && claimed.has(claim);
    const shared = isShared
      ? `only one process can hold its ${claim.split(" ")[0]}, which other metrics need too`
      : undefined;
    return config.whyNotHere("exporter", id) ?? shared;
  };
  const names = new Set([
    ...config.ids("receiver"),
    ...config.ids("exporter"),
    ...config.pipelines.map(({ id }) => id),
  ]);

  const routes = withStatsd.map((original): Route => {
    const { id, processors, exporters } = original;
    const receivers = original.receivers.filter(isStatsd);
    const cut = firstLacking(original);
    const [before, after] = cut < 0 ? [processors, []] : [processors.slice(0, cut), processors.slice(cut)];
    const handed = cut < 0 ? exporters.filter((exporter) => whyHandedOver(exporter) !== undefined) : exporters;
    if (handed.length === 0) return { original, here: { id, receivers, processors, exporters } };

    const name = id.includes("/") ? `statsd-${id.slice(id.indexOf("/") + 1)}` : "statsd";
    // Other receivers' metrics still need the processors that have run here, so those two cannot share a pipeline.
    const canShare =
      receivers.length === original.receivers.length || (before.length === 0 && handed.length === exporters.length);
    const rest = {
      id: canShare ? id : unique(`metrics/${name}`, names),
      receivers: [unique(`otlp/${name}`, names)],
      processors: after,
      exporters: handed,
    };
    const reasons =
      cut < 0
        ? handed.map((exporter) => [exporterSetting(config, exporter), whyHandedOver(exporter) ?? ""] as const)
        : [[`processors.${after[0]}`, config.whyNotHere("processor", after[0]) ?? ""] as const];
    const exporter = unique(`otlphttp/${name.replace("statsd", "collector")}`, names);
    const kept = exporters.filter((other) => !handed.includes(other));
    return {
      original,
      here: { id, receivers, processors: before, exporters: [...kept, exporter] },
      handover: { endpoint: `127.0.0.1:${ports.take(FIRST_HANDOVER_PORT)}`, exporter, rest, reasons },
    };
  });
  return { routes, collectorPipelines: [...remaining, ...routes.flatMap(({ handover }) => handover?.rest ?? [])] };
}

function exporterSetting(config: CollectorConfig, id: string): string {
  return `${config.ids("connector").includes(id) ? "connectors" : "exporters"}.${id}`;
}

/** What an exporter holds that only one process can, such as `port 8889`. */
function claimOf(config: CollectorConfig, id: string): string | undefined {
  const body = config.body("exporter", id);
  // A section that is one reference shows neither key, and then its text stands for both.
  const setting = (key: string): string => String(valueAt(body, [key]) ?? body);
  if (typeOf(id) === "prometheus") return `port ${setting("endpoint").replace(/^.*:(?=\d+$)/, "")}`;
  if (typeOf(id) !== "file") return undefined;
  const path = posix.normalize(setting("path"));
  return /^\/dev\/(?:stdout|stderr|null)$/.test(path) ? undefined : `file ${path}`;
}

function unique(wanted: string, taken: Set<string>): string {
  let id = wanted;
  for (let number = 2; taken.has(id); number++) id = `${wanted}-${number}`;
  taken.add(id);
  return id;
}
