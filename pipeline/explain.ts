/** Follows one line through a plan's components, none of which is started. */

import { NO_KEYS } from "../model/attribute-keys.ts";
import type { Explanation, Exporter, PipelineShape, Processor, Receiver } from "../model/component.ts";
import { type Batch, countPoints, type ResourceMetrics } from "../model/metrics.ts";
import { errorText } from "../model/text.ts";
import { buildGraph, type Graph, slotKey } from "./graph.ts";
import type { Node } from "./node.ts";
import type { Plan } from "./plan/plan.ts";
import { idleEnvironment } from "./validate.ts";

const FLUSH_TIMEOUT_MS = 5000;
const NOTHING: Batch = { resourceMetrics: [] };

interface Stop {
  readonly id: string;
  /** What the component logged as a warning, or threw. */
  readonly warnings: readonly string[];
}

export interface ProcessorStop extends Stop {
  readonly taken: Batch;
  readonly passed: Batch;
}

export interface ExporterStop extends Stop {
  /** Undefined if the exporter has no preview. */
  readonly lines: readonly string[] | undefined;
  readonly emits: boolean;
}

export interface PipelineTrace {
  readonly id: string;
  /** Up to the one that drops the last point, in which case there are no exporters. */
  readonly processors: readonly ProcessorStop[];
  readonly exporters: readonly ExporterStop[];
}

export interface ReceiverTrace {
  readonly id: string;
  /** Undefined if the receiver cannot explain lines. */
  readonly explanation: Explanation | undefined;
  readonly pipelines: readonly PipelineTrace[];
}

/** One receiver's own graph, so that no processor remembers the points of another. */
class Tracer {
  readonly #graph: Graph;
  readonly #warnings: string[];

  constructor(graph: Graph, warnings: string[]) {
    this.#graph = graph;
    this.#warnings = warnings;
  }

  async receiver(id: string, line: string): Promise<ReceiverTrace> {
    const { plan } = this.#graph;
    const receiver = this.#node(slotKey("receiver", id)).component as Receiver;
    const explanation = await receiver.explain?.(line, (path) => plan.locate(["receivers", id, ...path]));
    const pipelines: PipelineTrace[] = [];
    if (explanation !== undefined && countPoints(explanation.batch) > 0) {
      for (const pipeline of plan.pipelines.filter(({ receivers }) => receivers.includes(id))) {
        pipelines.push(await this.#pipeline(pipeline, explanation.batch));
      }
    }
    return { id, explanation, pipelines };
  }

  async #pipeline(pipeline: PipelineShape, received: Batch): Promise<PipelineTrace> {
    const processors: ProcessorStop[] = [];
    const exporters: ExporterStop[] = [];
    let batch = received;
    for (const id of pipeline.processors) {
      const node = this.#node(slotKey("processor", id, pipeline.id));
      const passed = await passThrough(node, batch).catch((error) => this.#failed(error, NOTHING));
      processors.push({ id, taken: batch, passed, warnings: this.#warnings.splice(0) });
      if (countPoints(passed) === 0) return { id: pipeline.id, processors, exporters };
      batch = passed;
    }
    for (const id of new Set(pipeline.exporters)) {
      const lines = await preview(this.#node(slotKey("exporter", id)), batch).catch((error) => this.#failed(error, []));
      const emits = lines?.some((line) => !line.startsWith("# ")) ?? true;
      exporters.push({ id, lines, emits, warnings: this.#warnings.splice(0) });
    }
    return { id: pipeline.id, processors, exporters };
  }

  #failed<Result>(error: unknown, result: Result): Result {
    this.#warnings.push(`failed: ${errorText(error)}`);
    return result;
  }

  #node(key: string): Node {
    return this.#graph.nodes.get(key) as Node;
  }
}

/** All that the processor passes on, including what it would have held back for a while. */
async function passThrough({ component, parts }: Node, batch: Batch): Promise<Batch> {
  const resourceMetrics: ResourceMetrics[] = [];
  const offer = async (passed: Batch): Promise<boolean> => {
    resourceMetrics.push(...passed.resourceMetrics);
    return true;
  };
  parts.outlet?.connect(
    [
      {
        offer,
        wants: () => false,
        underPressure: () => false,
        deletedAttributes: () => NO_KEYS,
        seriesCost: () => ({}),
      },
    ],
    () => {},
  );
  await (component as Processor).consume(batch);
  await component.flush?.(AbortSignal.timeout(FLUSH_TIMEOUT_MS));
  return { resourceMetrics };
}

async function preview({ component }: Node, batch: Batch): Promise<readonly string[] | undefined> {
  return (component as Exporter).preview?.(batch);
}

/** What would become of the line at each receiver that runs, and the warnings that making the components gave. */
export async function traceLine(plan: Plan, line: string): Promise<{ traces: ReceiverTrace[]; warnings: string[] }> {
  const traces: ReceiverTrace[] = [];
  let warnings: string[] = [];
  for (const id of new Set(plan.pipelines.flatMap(({ receivers }) => receivers))) {
    const logged: string[] = [];
    const graph = await buildGraph(plan, idleEnvironment(logged));
    warnings = logged.splice(0);
    traces.push(await new Tracer(graph, logged).receiver(id, line));
  }
  return { traces, warnings };
}
