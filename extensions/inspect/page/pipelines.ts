/** Each pipeline with its processors and exporters, and any other component that has or had a problem. */
import type { ComponentState, Pipeline, Status } from "../common/api.ts";
import { compact, problemText, queueText } from "../common/format.ts";
import { droppedPoints, dropText, isLosing, stateText } from "../common/status-text.ts";
import { fill, fillList, find } from "./dom.ts";
import { Rows } from "./rows.ts";

interface Entry {
  readonly group: string;
  readonly id: string;
  readonly role: string;
  readonly state?: string;
  readonly points?: string;
  readonly queue?: string;
  readonly problem?: string;
  readonly drops?: readonly string[];
  readonly isLosing?: boolean;
}

const rows = new Rows<Entry>("#pipeline-rows", {
  template: "#pipeline-row",
  key: ({ group, role, id }) => `${group}\n${role}\n${id}`,
  draw(row, { id, role, state = "", points = "", queue = "", problem = "", drops = [], isLosing = false }) {
    fill(row, { id, role, state, points, queue: queue && `queue ${queue}`, problem });
    fillList(find(".drops", row), drops);
    find(".state", row).dataset.state = state;
    find(".below", row).classList.toggle("problem", state === "degraded" || state === "failed");
    find(".drops", row).classList.toggle("problem", isLosing);
    row.classList.toggle("heading", state === "");
  },
});

/** In the order in which points pass through them. */
function componentsOf(pipeline: Pipeline, components: readonly ComponentState[]): ComponentState[] {
  const named = (kind: string, ids: readonly string[]): ComponentState[] =>
    ids.flatMap((id) =>
      components.filter(
        (known) => known.kind === kind && known.id === id && (known.pipeline ?? pipeline.id) === pipeline.id,
      ),
    );
  return [
    ...named("receiver", pipeline.receivers).filter(({ lastError }) => lastError !== undefined),
    ...named("processor", pipeline.processors),
    ...named("exporter", pipeline.exporters),
  ];
}

function entryOf(group: string, component: ComponentState, nowMs: number): Entry {
  const { id, kind, points } = component;
  const dropped = droppedPoints(component);
  return {
    group,
    id,
    role: kind,
    state: stateText(component),
    points:
      points && `${compact(points.in)} in, ${compact(points.out)} out${dropped ? `, ${compact(dropped)} dropped` : ""}`,
    queue: queueText(component),
    problem: problemText(component, nowMs),
    drops: points?.dropped.map((drop) => dropText(drop, nowMs)),
    isLosing: isLosing(component),
  };
}

export function showPipelines({ pipelines, components, reloadError, timeMs }: Status): void {
  const reload = { group: "", id: "reload", role: "the old config keeps running", state: "failed" };
  rows.show([
    ...(reloadError ? [{ ...reload, problem: reloadError.replaceAll("\n", "; ") }] : []),
    ...components
      .filter(({ kind, lastError }) => kind === "extension" && lastError !== undefined)
      .map((component) => entryOf("", component, timeMs)),
    ...pipelines.flatMap((pipeline) => [
      { group: pipeline.id, id: pipeline.id, role: `from ${pipeline.receivers.join(", ")}` },
      ...componentsOf(pipeline, components).map((component) => entryOf(pipeline.id, component, timeMs)),
    ]),
  ]);
}
