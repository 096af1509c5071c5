/** Stops a graph within one time limit, which it divides so that each stage leaves time for those behind it. */
import { settledBy, withDeadline } from "../model/deadline.ts";
import type { Graph } from "./graph.ts";
import { visitDownstream } from "./lifecycle.ts";
import type { Node } from "./node.ts";

/** How long before the end a stage must stop: this share of the whole time, and no more than `mostMs`. */
const RESERVES = {
  /** For the exporters to send or store the last points that they were given. */
  flush: { share: 0.15, mostMs: 1400 },
  /** For the answers to open attempts, the accounts, and the exit. */
  export: { share: 0.1, mostMs: 700 },
};

/** On a starved machine a receiver or a queue may be late with its count, without which the total would be too low. */
const LATE_COUNT_MS = 1000;

export interface Deadlines {
  /** For receivers and processors. */
  readonly flush: AbortSignal;
  /** For exporters, extensions and the readers of the agent's own metrics. */
  readonly export: AbortSignal;
}

/** Runs `work` with the deadlines of a shutdown that begins now. */
export function withShutdownDeadlines(timeoutMs: number, work: (deadlines: Deadlines) => Promise<void>): Promise<void> {
  const timeFor = (stage: keyof Deadlines): number =>
    timeoutMs - Math.min(timeoutMs * RESERVES[stage].share, RESERVES[stage].mostMs);
  return withDeadline(timeFor("flush"), (flush) =>
    withDeadline(timeFor("export"), (exporting) => work({ flush, export: exporting })),
  );
}

/** `leaving` is the stopping of exporters that a reload removed, which may still need the extensions. */
export async function stopGraph(graph: Graph, deadlines: Deadlines, leaving: Promise<unknown>): Promise<void> {
  const nodes = [...graph.nodes.values()];
  for (const node of nodes) node.prepareShutdown();
  // A sender that still waited for its consumer would count as lost the points that the consumer accounts for too.
  const stopPacing = (): void => {
    for (const node of nodes) node.inlet?.stopPacing();
  };
  if (deadlines.flush.aborted) stopPacing();
  deadlines.flush.addEventListener("abort", stopPacing);
  await visitDownstream(graph, async (node: Node) => {
    const { kind } = node.slot;
    if (kind === "extension" || kind === "telemetry") await leaving;
    await node.stop(kind === "receiver" || kind === "processor" ? deadlines.flush : deadlines.export);
  });
  await leaving;
  const counting = nodes.filter((node) => node.slot.kind === "receiver" || node.hasQueue);
  const late = counting.flatMap((node) => node.leftBehind ?? []);
  await settledBy(Promise.all(late), deadlines.export, LATE_COUNT_MS);
}
