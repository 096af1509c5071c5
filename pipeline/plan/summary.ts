/** One short account of a config that needs a Collector, in place of an error for each of its parts. */
import type { ConfigProblem } from "../../config/error.ts";
import type { ComponentKind } from "../../model/component.ts";
import { isCollectorType } from "./unsupported-components.ts";
import { typeOf, type Usage } from "./usage.ts";

const MAX_LISTED = 8;

/** A component that would have to run here, and whose type the catalog does not have. */
export interface Lacking {
  readonly kind: ComponentKind;
  readonly id: string;
}

export function migrateCommand(file = "FILE"): string {
  const word = /^[\w./:\\-]+$/.test(file) ? file : `'${file.replaceAll("'", "'\\''")}'`;
  return `otel-statsd migrate ${word} --out migrated`;
}

/** Undefined if nothing needs a Collector. */
export function summarise(usage: Usage, lacking: readonly Lacking[], file?: string): ConfigProblem | undefined {
  const ids = (kind: ComponentKind): string[] => lacking.filter((item) => item.kind === kind).map(({ id }) => id);
  const connectors = (list: "receivers" | "exporters"): string[] =>
    usage.connectors.filter((id) => usage.ownPipelines.some((pipeline) => pipeline[list].includes(id)));
  const needed = phrases({
    processor: ids("processor"),
    exporter: ids("exporter"),
    connector: connectors("exporters"),
  });
  const staying = phrases({
    pipeline: usage.collectorPipelines.map(({ id }) => id),
    receiver: [...ids("receiver"), ...connectors("receivers")],
    extension: ids("extension"),
  });
  if (needed === "" && staying === "") return undefined;
  const hasStatsd = usage.ownPipelines.some(({ receivers }) => receivers.length > 0);
  const receivers = hasStatsd ? [] : usage.collectorPipelines.flatMap((pipeline) => pipeline.receivers);
  const unheardOf = [...lacking, ...receivers.map((id): Lacking => ({ kind: "receiver", id }))]
    .filter(({ kind, id }) => !isCollectorType(kind, typeOf(id)) && !usage.connectors.includes(id))
    .map(({ id }) => id);
  const notes = [
    needed !== "" && `The StatsD pipelines need what only a Collector has: ${needed}.`,
    needed === "" && hasStatsd && "The StatsD pipelines need nothing that is missing here.",
    staying !== "" && `These stay with a Collector: ${staying}.`,
    hasStatsd
      ? `To write a config for each of the two, run: ${migrateCommand(file)}`
      : "No metrics pipeline has a statsd receiver, so there is nothing to run here.",
    unheardOf.length > 0 && `If ${listed(unheardOf)} comes from a plugin of yours, load that with --plugin instead.`,
  ];
  return {
    position: file,
    message: "this config needs a Collector beside otel-statsd, which takes only StatsD and carries only metrics",
    notes: notes.filter((note) => note !== false),
  };
}

/** Such as "the pipelines traces, logs; the receiver otlp". */
function phrases(idsByNoun: Readonly<Record<string, readonly string[]>>): string {
  return Object.entries(idsByNoun)
    .filter(([, ids]) => ids.length > 0)
    .map(([noun, ids]) => `the ${noun}${ids.length > 1 ? "s" : ""} ${listed(ids)}`)
    .join("; ");
}

function listed(ids: readonly string[]): string {
  const more = ids.length - MAX_LISTED;
  return ids.slice(0, MAX_LISTED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
