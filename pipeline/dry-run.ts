/** Tries a batch on a running graph's config, and leaves its components and their counts as they are. */
import { isDeepStrictEqual } from "node:util";
import type { Exporter, PipelineShape, Processor, ProcessorFactory } from "../model/component.ts";
import { type Batch, countPoints, type ResourceMetrics } from "../model/metrics.ts";
import type { DryRun, DryRunStep } from "../model/pipeline-probe.ts";
import { quietReporter } from "../model/quiet-reporter.ts";
import { seriesOf } from "../model/series-text.ts";
import { errorText } from "../model/text.ts";
import { type Graph, slotKey } from "./graph.ts";
import type { Node } from "./node.ts";
import type { Plan } from "./plan/plan.ts";

const FLUSH_TIMEOUT_MS = 5000;

type Outcome = Pick<DryRunStep, "verdict" | "series" | "dropped" | "error">;
type Processing = (batch: Batch) => Promise<{ passed: Batch; dropped: string[] }>;

function failure(error: unknown): Outcome {
  return { verdict: "fails", series: [], dropped: [], error: errorText(error) };
}

/** A second instance of the processor, which never starts. */
async function spareOf({ plan, nodes }: Graph, { slot: { id } }: Node): Promise<Processing> {
  const planned = plan.components.find((component) => component.kind === "processor" && component.id === id);
  const { factory, config } = planned as Plan["components"][number];
  const reasons = new Set<string>();
  const passed: ResourceMetrics[] = [];
  const spare = await (factory as ProcessorFactory).create(config, {
    ...quietReporter(reasons),
    id,
    extension: (wanted) => (nodes.get(slotKey("extension", wanted)) as Node).component,
    next: { consume: ({ resourceMetrics }) => void passed.push(...resourceMetrics) },
  });
  const deadline = AbortSignal.timeout(FLUSH_TIMEOUT_MS);
  return async (batch) => {
    reasons.clear();
    passed.length = 0;
    await spare.consume(batch);
    await spare.flush?.(deadline);
    return { passed: { resourceMetrics: [...passed] }, dropped: [...reasons] };
  };
}

function verdictOn(taken: Batch, passed: Batch, dropped: readonly string[]): DryRunStep["verdict"] {
  if (countPoints(passed) === 0) return "drops";
  if (dropped.length > 0) return "drops_some";
  return isDeepStrictEqual(taken.resourceMetrics, passed.resourceMetrics) ? "passes" : "changes";
}

function tryExporter({ component }: Node, batch: Batch): Outcome {
  try {
    const { series, dropped } = (component as Exporter).exportedAs?.(batch) ?? { series: seriesOf(batch), dropped: [] };
    return { series, dropped, verdict: series.length === 0 ? "drops" : dropped.length > 0 ? "drops_some" : "exports" };
  } catch (error) {
    return failure(error);
  }
}

export function startDryRun(graph: Graph): DryRun {
  const spares = new Map<Node, Processing>();

  async function tryProcessor(node: Node, batch: Batch): ReturnType<Processing> {
    const processor = node.component as Processor;
    if (typeof processor.preview === "function") return { passed: processor.preview(batch), dropped: [] };
    const spare = spares.get(node) ?? (await spareOf(graph, node));
    spares.set(node, spare);
    return spare(batch);
  }

  async function tryPipeline(
    { id: pipeline, processors, exporters }: PipelineShape,
    received: Batch,
  ): Promise<DryRunStep[]> {
    const steps: DryRunStep[] = [];
    let taken = received;
    for (const id of processors) {
      const place = { kind: "processor", id, pipeline, taken } as const;
      try {
        const { passed, dropped } = await tryProcessor(nodeOf(slotKey("processor", id, pipeline)), taken);
        steps.push({ ...place, verdict: verdictOn(taken, passed, dropped), series: seriesOf(passed), dropped });
        taken = passed;
      } catch (error) {
        return [...steps, { ...place, ...failure(error) }];
      }
      if (countPoints(taken) === 0) return steps;
    }
    for (const id of new Set(exporters)) {
      steps.push({ kind: "exporter", id, taken, ...tryExporter(nodeOf(slotKey("exporter", id)), taken) });
    }
    return steps;
  }

  const nodeOf = (key: string): Node => graph.nodes.get(key) as Node;

  return async (receiverId, batch) => {
    const pipelines = [];
    for (const pipeline of graph.plan.pipelines.filter(({ receivers }) => receivers.includes(receiverId))) {
      pipelines.push({ id: pipeline.id, steps: await tryPipeline(pipeline, batch) });
    }
    return pipelines;
  };
}
