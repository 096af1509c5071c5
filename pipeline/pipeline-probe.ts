import type { Exporter } from "../model/component.ts";
import type { CostReport } from "../model/cost.ts";
import type { PipelineProbe } from "../model/pipeline-probe.ts";
import { type Graph, nodesOf } from "./graph.ts";

/** Answers inspection's questions about whichever graph runs now. */
export function pipelineProbe(running: () => Graph): PipelineProbe {
  return {
    flows: () =>
      [...running().nodes.values()].flatMap(({ slot: { kind, id, pipeline }, parts: { counts } }) =>
        kind === "processor" || kind === "exporter" ? { kind, id, pipeline, ...counts.read() } : [],
      ),
    costs() {
      const costs = new Map<string, CostReport>();
      for (const node of nodesOf(running(), "exporter")) {
        const exporter = node.component as Exporter;
        const cost = node.isRunning && typeof exporter.cost === "function" && node.ask(() => exporter.cost?.());
        if (cost) costs.set(node.slot.id, cost);
      }
      return costs;
    },
    startDryRun: async () => (await import("./dry-run.ts")).startDryRun(running()),
    locate: (path) => running().plan.locate(path),
  };
}
