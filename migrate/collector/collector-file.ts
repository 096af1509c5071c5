/** The Collector's config without what now runs here, and with a receiver for each pipeline that is handed over. */
import { idOf, isEmptyPipeline, typeOf } from "../../pipeline/plan/usage.ts";
import { extensionsUsedBy, PIPELINE_KINDS, usedBy } from "./agent-file.ts";
import { Editor } from "./editor.ts";
import type { CollectorConfig } from "./source.ts";
import { isStatsd, type Route, type Split } from "./split.ts";

const PIPELINES = ["service", "pipelines"];

/** The ids that only the StatsD pipelines needed, and that the Collector therefore loses. */
function movedExtensions(config: CollectorConfig, { routes, collectorPipelines }: Split): string[] {
  const named = extensionsUsedBy(
    config,
    routes.map(({ here }) => here),
  );
  // Any component of the Collector's may name an extension, under a key that only it knows.
  const staying = [
    ...PIPELINE_KINDS.flatMap((kind) => usedBy(collectorPipelines, kind).map((id) => config.body(kind, id))),
    ...config.extensions.map((id) => config.body("extension", id)),
  ];
  const text = JSON.stringify(staying);
  return config.extensions.filter(
    (id) => typeOf(id) === "inspect" || (named.includes(id) && !text.includes(`"${id}"`)),
  );
}

export function collectorFile(text: string, config: CollectorConfig, split: Split, heading: readonly string[]): string {
  const editor = new Editor(text);
  for (const route of split.routes) writeRoute(editor, route);
  for (const { key } of config.pipelines.filter(isEmptyPipeline)) editor.delete([...PIPELINES, key]);
  const here = split.routes.map((route) => route.here);
  for (const kind of PIPELINE_KINDS) {
    const [moved, staying] = [usedBy(here, kind), usedBy(split.collectorPipelines, kind)];
    editor.keep([`${kind}s`], (key) => staying.includes(idOf(key)) || !moved.includes(idOf(key)));
  }
  const moved = movedExtensions(config, split);
  for (const path of [["extensions"], ["service", "extensions"]])
    editor.keep(path, (key) => !moved.includes(idOf(key)));
  return editor.toText(heading);
}

function writeRoute(editor: Editor, { original, handover }: Route): void {
  const path = [...PIPELINES, original.key];
  const others = original.receivers.filter((id) => !isStatsd(id));
  if (handover === undefined) {
    if (others.length === 0) editor.delete(path);
    else editor.keep([...path, "receivers"], (id) => others.includes(idOf(id)));
    return;
  }
  const { id, ...lists } = handover.rest;
  const section = { protocols: { http: { endpoint: handover.endpoint } } };
  editor.set(["receivers", lists.receivers[0]], section, `StatsD metrics from otel-statsd's pipeline ${original.id}.`);
  if (id === original.id) {
    editor.set([...path, "receivers"], [...others, ...lists.receivers]);
    for (const list of ["processors", "exporters"] as const)
      editor.keep([...path, list], (item) => lists[list].includes(idOf(item)));
    return;
  }
  editor.keep([...path, "receivers"], (item) => others.includes(idOf(item)));
  editor.set(
    [...PIPELINES, id],
    {},
    `The part of the pipeline ${original.id} that StatsD's metrics have not passed in otel-statsd.`,
  );
  for (const [list, ids] of Object.entries(lists)) if (ids.length > 0) editor.set([...PIPELINES, id, list], ids);
}
