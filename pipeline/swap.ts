/** Replaces the running graph with another, losing and reordering no batch. */
import { unlessAborted, withDeadline } from "../model/deadline.ts";
import { buildGraph, type Environment, type Graph, nodesOf } from "./graph.ts";
import { visitExportersAndRest, visitProcessors } from "./lifecycle.ts";
import type { Handover, Node } from "./node.ts";
import type { Outlet } from "./outlet.ts";
import { type BatchListener, wireGraph } from "./wiring.ts";

/** Batches pile up while a component starts, so one that never does must not hold the reload for ever. */
const START_TIMEOUT_MS = 60_000;

export interface SwapSettings {
  readonly environment: Environment;
  readonly listener: BatchListener;
  /** How long the components that stop may take. */
  readonly timeoutMs: number;
  /** Ends every wait, because a shutdown needs the time that is left. */
  readonly interrupt: AbortSignal;
}

export interface SwapResult {
  /** What runs now: the new graph, or the old config again if `error` is set. */
  readonly graph: Graph;
  readonly error?: unknown;
  /** Exporters that the new config has no place for. They get no more batches, and are the caller's to stop. */
  readonly leaving: readonly Node[];
}

function outletsOf(graph: Graph): Outlet[] {
  return [...graph.nodes.values()].flatMap((node) => node.parts.outlet ?? []);
}

function keeps(graph: Graph, node: Node): boolean {
  return graph.nodes.get(node.slot.key) === node;
}

class Swap {
  readonly #old: Graph;
  readonly #next: Graph;
  readonly #settings: SwapSettings;
  /** What stopped nodes left for whoever starts in their slot. */
  readonly #handovers = new Map<string, Handover | undefined>();
  /** Removed push exporters. They may wait long for a backend and hold no port, so the swap does not wait for them. */
  readonly #leaving: readonly Node[];

  constructor(old: Graph, next: Graph, settings: SwapSettings) {
    this.#old = old;
    this.#next = next;
    this.#settings = settings;
    this.#leaving = nodesOf(old, "exporter").filter(
      ({ slot, hasQueue, parts }) =>
        !next.nodes.has(slot.key) && hasQueue && [...parts.uses].every((used) => keeps(next, used)),
    );
  }

  async run(): Promise<SwapResult> {
    await this.#inTime(this.#settings.timeoutMs, (deadline) => this.#quiesce(deadline));
    let result: SwapResult = { graph: this.#next, leaving: this.#leaving };
    try {
      this.#connect(this.#next);
      for (const node of this.#next.nodes.values()) await this.#start(node, this.#next);
    } catch (error) {
      result = { graph: await this.#rollBack(), error, leaving: [] };
    }
    // In the order of starting, so that the older batches, which are further down, go first.
    for (const outlet of new Set([result.graph, this.#next, this.#old].flatMap(outletsOf))) await outlet.release();
    return result;
  }

  /** Stops what changes, upstream first, so that all it holds leaves through the pipelines that it was made for. */
  async #quiesce(deadline: AbortSignal): Promise<void> {
    const stop = (node: Node): Promise<void> => this.#stop(node, this.#next, deadline);
    await Promise.all(
      nodesOf(this.#old, "receiver").map(async (node) => {
        await stop(node);
        await node.parts.outlet?.holdAfterFlush(deadline);
      }),
    );
    await visitProcessors(this.#old, async (node) => {
      await (keeps(this.#next, node) ? node.flush(deadline) : stop(node));
      node.parts.outlet?.hold();
    });
    await visitExportersAndRest(this.#old, async (node) => this.#leaving.includes(node) || stop(node));
  }

  /** Stops the node unless the `coming` graph keeps it. */
  async #stop(node: Node, coming: Graph, deadline: AbortSignal): Promise<void> {
    if (keeps(coming, node)) return;
    const { key } = node.slot;
    const wasRunning = node.isRunning;
    const handover = await node.stop(deadline, coming.nodes.has(key) ? "replaced" : "removed");
    if (wasRunning || handover !== undefined) this.#handovers.set(key, handover);
  }

  async #start(node: Node, graph: Graph): Promise<void> {
    if (node.isRunning) return;
    const handover = this.#handovers.get(node.slot.key);
    await this.#inTime(START_TIMEOUT_MS, (deadline) => node.start(handover, graph.plan, deadline));
  }

  #inTime(timeoutMs: number, work: (deadline: AbortSignal) => Promise<void>): Promise<void> {
    return withDeadline(timeoutMs, work, this.#settings.interrupt);
  }

  #connect(graph: Graph): void {
    for (const outlet of [this.#old, this.#next].flatMap(outletsOf)) outlet.disconnect();
    for (const outlet of outletsOf(graph)) outlet.hold();
    wireGraph(graph, this.#settings.listener);
  }

  /** Starts the old config again. A component that will not start stays in the graph, with the reason in its status. */
  async #rollBack(): Promise<Graph> {
    await this.#inTime(this.#settings.timeoutMs, async (deadline) => {
      for (const node of [...this.#next.nodes.values()].reverse()) await this.#stop(node, this.#old, deadline);
    });
    // The files that the old config names may have changed or gone; its own instances still have what they read.
    const rebuilt = buildGraph(this.#old.plan, this.#settings.environment, this.#old);
    const graph = await unlessAborted(rebuilt, this.#settings.interrupt).catch(() => this.#old);
    this.#connect(graph);
    for (const node of graph.nodes.values()) {
      await this.#start(node, graph).catch((error) =>
        node.parts.logger.error("Could not start again after a failed reload", { error }),
      );
    }
    return graph;
  }
}

export function swapGraph(old: Graph, next: Graph, settings: SwapSettings): Promise<SwapResult> {
  return new Swap(old, next, settings).run();
}
