import { type Graph, nodesOf } from "./graph.ts";
import type { Node } from "./node.ts";

type Visit = (node: Node) => Promise<unknown>;

async function inSequence(nodes: readonly Node[], visit: Visit): Promise<void> {
  for (const node of nodes) await visit(node);
}

/** Visits each pipeline's processors in the order that batches pass them. Pipelines do not wait for each other. */
export async function visitProcessors(graph: Graph, visit: Visit): Promise<void> {
  const processors = nodesOf(graph, "processor").reverse();
  const chains = graph.plan.pipelines.map(({ id }) => processors.filter((node) => node.slot.pipeline === id));
  await Promise.all(chains.map((chain) => inSequence(chain, visit)));
}

/** Visits the exporters all at once, so that a dead backend uses up no other's time, and then what they relied on. */
export async function visitExportersAndRest(graph: Graph, visit: Visit): Promise<void> {
  await Promise.all(nodesOf(graph, "exporter").map(visit));
  await inSequence(nodesOf(graph, "extension").reverse(), visit);
  await Promise.all(nodesOf(graph, "telemetry").map(visit));
}

/** Visits every node after those that send to it. */
export async function visitDownstream(graph: Graph, visit: Visit): Promise<void> {
  await Promise.all(nodesOf(graph, "receiver").map(visit));
  await visitProcessors(graph, visit);
  await visitExportersAndRest(graph, visit);
}
