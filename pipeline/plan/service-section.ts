/** The file's outline, and the `service` section that joins its components. */
import * as z from "zod";
import type { Findings } from "../../config/findings.ts";
import { closest } from "../../config/suggest.ts";
import { type Path, valueAt } from "../../config/tree.ts";
import { stringList } from "../../config/values.ts";
import type { ComponentKind, PipelineShape } from "../../model/component.ts";
import { describeUnused, KINDS } from "./components.ts";
import { ID_ADVICE, parseId } from "./ids.ts";
import { idOf, keysAt, OTHER_SIGNALS, typeOf, type Usage } from "./usage.ts";

/** The ids that each section defines. */
export type Defined = Readonly<Record<ComponentKind, readonly string[]>>;

const byId = z.record(z.string(), z.unknown()).optional();
const ids = z.unknown().optional();

/** Each part is checked on its own, so that a fault in one hides none in another. */
const outline = z.strictObject({
  receivers: byId,
  processors: byId,
  exporters: byId,
  connectors: byId,
  extensions: byId,
  service: z.strictObject({ extensions: ids, pipelines: byId, telemetry: z.unknown().optional() }).optional(),
});
const pipelineOutline = z.strictObject({ receivers: ids, processors: ids, exporters: ids });

export function checkOutline(tree: unknown, usage: Usage, findings: Findings): void {
  findings.check(outline, tree, []);
  for (const id of usage.connectors) {
    const isUnused = usage.of("exporter", id) === "unused" && usage.of("receiver", id) === "unused";
    if (isUnused) findings.warning(["connectors", id], describeUnused("connector"));
  }
}

export function readExtensions(tree: unknown, defined: Defined, findings: Findings): string[] {
  return readReferences("extension", tree, ["service", "extensions"], defined, findings);
}

/** Leaves out the pipelines that only a Collector can run, which the summary reports. */
export function readPipelines(tree: unknown, defined: Defined, usage: Usage, findings: Findings): PipelineShape[] {
  const root = ["service", "pipelines"];
  // Such a pipeline is among our own only if it lists nothing.
  const isLeftover = ({ id }: PipelineShape): boolean => OTHER_SIGNALS.includes(typeOf(id));
  if (usage.collectorPipelines.length === 0 && usage.ownPipelines.every(isLeftover)) {
    findings.problem(root, "needs a pipeline, such as metrics: {receivers: [statsd], exporters: [debug]}");
  }
  const pipelines: PipelineShape[] = [];
  for (const pipeline of usage.ownPipelines) {
    const { key, id } = pipeline;
    const path = [...root, key];
    const type = parseId(key)?.type;
    if (isLeftover(pipeline)) {
      findings.warning(path, "is empty, so it does not run");
      continue;
    }
    if (type !== "metrics") {
      findings.problem(path, describeSignal(type));
      continue;
    }
    if (pipelines.some((pipeline) => pipeline.id === id)) findings.problem(path, "is defined twice; remove one");
    findings.check(pipelineOutline, valueAt(tree, path), path);
    const list = (kind: ComponentKind): string[] =>
      readReferences(kind, tree, [...path, `${kind}s`], defined, findings);
    pipelines.push({ id, receivers: list("receiver"), processors: list("processor"), exporters: list("exporter") });
  }
  return pipelines;
}

function describeSignal(type: string | undefined): string {
  if (type === undefined) return ID_ADVICE;
  if (KINDS.some((kind) => type === `${kind}s`))
    return "belongs inside a pipeline such as metrics; check its indentation";
  return `a pipeline's id is metrics or metrics/name; write metrics${closest(type, ["metrics"]) ? "" : `/${type}`}`;
}

function readReferences(
  kind: ComponentKind,
  tree: unknown,
  path: Path,
  defined: Defined,
  findings: Findings,
): string[] {
  const written = findings.check(stringList, valueAt(tree, path) ?? [], path);
  if (written?.length === 0 && (kind === "receiver" || kind === "exporter")) {
    findings.problem(path, `needs at least one ${kind}, such as [${defined[kind][0] ?? EXAMPLES[kind]}]`);
  }
  const listed = (written ?? []).map(idOf);
  for (const [index, id] of listed.entries()) {
    if (keysAt(tree, ["connectors"]).includes(id)) continue;
    if (!defined[kind].includes(id)) findings.problem([...path, index], describeUndefined(kind, id, defined));
    else if (kind === "processor" && listed.indexOf(id) < index) {
      findings.problem([...path, index], `"${id}" is listed twice; remove one, or define a second as ${id}/2`);
    }
  }
  return [...new Set(listed)];
}

const EXAMPLES = { receiver: "statsd", exporter: "debug" };

function describeUndefined(kind: ComponentKind, id: string, defined: Defined): string {
  if (parseId(id) === undefined) return ID_ADVICE;
  const problem = `"${id}" is not defined under ${kind}s`;
  const match = closest(id, defined[kind]);
  if (match !== undefined) return `${problem}; did you mean "${match}"?`;
  const other = KINDS.find((other) => defined[other].includes(id));
  return `${problem}${other === undefined ? "" : `, only under ${other}s`}; add "${id}:" there, or remove it here`;
}
