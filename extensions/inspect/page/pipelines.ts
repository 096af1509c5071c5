/** Each pipeline with its exporters, and any other component that has or had a problem. */
import type { ComponentState, Pipeline, Status } from "../common/api.ts";
import { problemText, queueText } from "../common/format.ts";
import { fill, find } from "./dom.ts";
import { Rows } from "./rows.ts";

interface Entry {
  readonly group: string;
  readonly id: string;
  readonly role: string;
  readonly state?: string;
  readonly queue?: string;
  readonly problem?: string;
}

const rows = new Rows<Entry>("#pipeline-rows", {
  template: "#pipeline-row",
  key: ({ group, role, id }) => `${group}\n${role}\n${id}`,
  draw(row, { id, role, state = "", queue = "", problem = "" }) {
    fill(row, { id, role, state, queue: queue && `queue ${queue}`, problem });
    find(".state", row).dataset.state = state;
    find(".below", row).classList.toggle("problem", state === "degraded" || state === "failed");
    row.classList.toggle("heading", state === "");
  },
});

function belongsTo(pipeline: Pipeline, { kind, id, pipeline: own }: ComponentState): boolean {
  if (kind === "processor") return own === pipeline.id;
  return (kind === "exporter" ? pipeline.exporters : kind === "receiver" ? pipeline.receivers : []).includes(id);
}

function routeOf({ receivers, processors }: Pipeline): string {
  return `from ${receivers.join(", ")}${processors.length > 0 ? ` via ${processors.join(", ")}` : ""}`;
}

export function showPipelines({ pipelines, components, reloadError, timeMs }: Status): void {
  const notable = components.filter(({ kind, lastError }) => kind === "exporter" || lastError !== undefined);
  const entryOf = (group: string, component: ComponentState): Entry => {
    const { id, kind, state } = component;
    const role = kind === "exporter" ? "" : kind;
    return { group, id, role, state, queue: queueText(component), problem: problemText(component, timeMs) };
  };
  rows.show([
    ...(reloadError
      ? [
          {
            group: "",
            id: "reload",
            role: "the old config keeps running",
            state: "failed",
            problem: reloadError.replaceAll("\n", "; "),
          },
        ]
      : []),
    ...notable.filter(({ kind }) => kind === "extension").map((component) => entryOf("", component)),
    ...pipelines.flatMap((pipeline) => [
      {
        group: pipeline.id,
        id: pipeline.id,
        role: routeOf(pipeline),
      },
      ...notable
        .filter((component) => belongsTo(pipeline, component))
        .map((component) => entryOf(pipeline.id, component)),
    ]),
  ]);
}
