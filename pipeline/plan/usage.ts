/** What a config's `service` section uses, read leniently: its faults are reported where it is checked. */
import { isMapping, type Path, valueAt } from "../../config/tree.ts";
import type { CatalogEntry, ComponentKind, PipelineShape } from "../../model/component.ts";
import { parseId } from "./ids.ts";
import { describeSlip } from "./unsupported-components.ts";

export const OTHER_SIGNALS: readonly string[] = ["traces", "logs", "profiles"];

export interface WrittenPipeline extends PipelineShape {
  /** The id as the file spells it. */
  readonly key: string;
}

export function keysAt(tree: unknown, path: Path): string[] {
  const value = valueAt(tree, path);
  return isMapping(value) ? Object.keys(value) : [];
}

/** The id without spaces around its parts, or the text itself if it is no id. */
export function idOf(text: string): string {
  return parseId(text)?.id ?? text;
}

export function typeOf(id: string): string {
  return parseId(id)?.type ?? id;
}

export function idsAt(tree: unknown, path: Path): string[] {
  const value = valueAt(tree, path);
  const items = typeof value === "string" ? value.split(",") : Array.isArray(value) ? value : [];
  return items.filter((item) => typeof item === "string" && item !== "").map(idOf);
}

export function writtenPipelines(tree: unknown): WrittenPipeline[] {
  return keysAt(tree, ["service", "pipelines"]).map((key) => {
    const list = (name: string): string[] => idsAt(tree, ["service", "pipelines", key, name]);
    const id = idOf(key);
    return { key, id, receivers: list("receivers"), processors: list("processors"), exporters: list("exporters") };
  });
}

export function isEmptyPipeline({ receivers, processors, exporters }: PipelineShape): boolean {
  return receivers.length + processors.length + exporters.length === 0;
}

export function findEntry(catalog: readonly CatalogEntry[], kind: ComponentKind, id: string): CatalogEntry | undefined {
  const type = parseId(id)?.type;
  return catalog.find((entry) => entry.kind === kind && type !== undefined && entry.types.includes(type));
}

/** Sorts the pipelines and components into those that would run here and those that only a Collector can run. */
export class Usage {
  /** Pipelines of other signals, and those whose every receiver is neither ours nor a slip for one. */
  readonly collectorPipelines: readonly WrittenPipeline[];
  readonly ownPipelines: readonly WrittenPipeline[];
  readonly connectors: readonly string[];
  readonly #extensions: readonly string[];

  constructor(tree: unknown, catalog: readonly CatalogEntry[]) {
    this.connectors = keysAt(tree, ["connectors"]).map(idOf);
    this.#extensions = idsAt(tree, ["service", "extensions"]);
    const isCollectors = (id: string): boolean =>
      this.connectors.includes(id) ||
      (!findEntry(catalog, "receiver", id) && !describeSlip("receiver", typeOf(id), catalog));
    const needsCollector = (pipeline: WrittenPipeline): boolean =>
      OTHER_SIGNALS.includes(typeOf(pipeline.id))
        ? !isEmptyPipeline(pipeline)
        : pipeline.receivers.length > 0 && pipeline.receivers.every(isCollectors);
    const pipelines = writtenPipelines(tree);
    this.collectorPipelines = pipelines.filter(needsCollector);
    this.ownPipelines = pipelines.filter((pipeline) => !needsCollector(pipeline));
  }

  /** `here` wins for a component that both kinds of pipeline list. */
  of(kind: ComponentKind, id: string): "here" | "collector" | "unused" {
    if (kind === "extension") return this.#extensions.includes(id) ? "here" : "unused";
    const lists = (pipeline: PipelineShape): boolean => pipeline[`${kind}s`].includes(id);
    if (this.ownPipelines.some(lists)) return "here";
    return this.collectorPipelines.some(lists) ? "collector" : "unused";
  }
}
