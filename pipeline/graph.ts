/** Makes a plan's components, without starting them. */
import { ConfigError, type ConfigProblem } from "../config/error.ts";
import type { Component, ComponentKind, Context, Host } from "../model/component.ts";
import type { LogFields, Logger } from "../model/logger.ts";
import type { MetricRegistry } from "../telemetry/metric-registry.ts";
import { planReaders } from "../telemetry/readers.ts";
import { Problems } from "./health.ts";
import { Node, type NodeParts, problemsAt, type Slot } from "./node.ts";
import { Outlet } from "./outlet.ts";
import type { Plan } from "./plan/plan.ts";
import { PointCounts } from "./point-counts.ts";

/** What components are given, and what stays the same through reloads. */
export interface Environment {
  readonly registry: MetricRegistry;
  readonly host: Host;
  logger(bound: LogFields): Logger;
}

export interface Graph {
  readonly plan: Plan;
  /** By slot key, in the order of starting: each node comes after all that it needs. */
  readonly nodes: ReadonlyMap<string, Node>;
}

interface NodeSpec extends Slot {
  create(context: Context, parts: NodeParts): Component | Promise<Component>;
}

export function slotKey(kind: Slot["kind"], id: string, pipeline?: string): string {
  return pipeline === undefined ? `${kind} ${id}` : `${kind} ${id} ${pipeline}`;
}

function componentSpec(plan: Plan, host: Host, kind: ComponentKind, id: string, pipeline?: string): NodeSpec {
  const planned = plan.components.find((component) => component.kind === kind && component.id === id);
  if (planned === undefined) throw new ConfigError({ message: `the ${kind} ${id} is not defined` });
  const { factory, config, fingerprint } = planned;
  const transport = (config as { readonly transport?: unknown } | undefined)?.transport;
  return {
    key: slotKey(kind, id, pipeline),
    kind,
    id,
    pipeline,
    fingerprint,
    path: [`${kind}s`, id],
    labels: typeof transport === "string" ? { transport } : undefined,
    create(context, { outlet }) {
      if (factory.kind === "extension") return factory.create(config, { ...context, host });
      if (factory.kind === "exporter") return factory.create(config, context);
      return factory.create(config, { ...context, next: outlet as Outlet });
    },
  };
}

function specsOf(plan: Plan, { host, registry }: Environment): NodeSpec[] {
  const shared = (kind: ComponentKind, ids: readonly string[]): NodeSpec[] =>
    [...new Set(ids)].map((id) => componentSpec(plan, host, kind, id));
  const readers = planReaders(plan.telemetry).map(
    ({ id, path, fingerprint, create }): NodeSpec => ({
      key: slotKey("telemetry", id),
      kind: "telemetry",
      id,
      fingerprint,
      path: ["service", "telemetry", "metrics", ...path],
      create: ({ logger }) => create(registry, logger),
    }),
  );
  const processors = plan.pipelines.flatMap(({ id: pipeline, processors: ids }) =>
    ids.toReversed().map((id) => componentSpec(plan, host, "processor", id, pipeline)),
  );
  const exporters = plan.pipelines.flatMap((pipeline) => pipeline.exporters);
  const receivers = plan.pipelines.flatMap((pipeline) => pipeline.receivers);
  return [
    ...readers,
    ...shared("extension", plan.extensions),
    ...shared("exporter", exporters),
    ...processors,
    ...shared("receiver", receivers),
  ];
}

/** Stands for an extension that could not be made, whose own problem is reported already. */
class MissingExtension extends Error {}

class GraphBuilder {
  readonly nodes = new Map<string, Node>();
  readonly problems: ConfigProblem[] = [];
  readonly #plan: Plan;
  readonly #environment: Environment;
  readonly #previous?: Graph;

  constructor(plan: Plan, environment: Environment, previous?: Graph) {
    this.#plan = plan;
    this.#environment = environment;
    this.#previous = previous;
  }

  async add(spec: NodeSpec): Promise<void> {
    const old = this.#previous?.nodes.get(spec.key);
    try {
      this.nodes.set(spec.key, old && this.#canKeep(old, spec) ? old : await this.#make(spec, old));
    } catch (error) {
      if (!(error instanceof MissingExtension)) this.problems.push(...problemsAt(error, spec.path, this.#plan));
    }
  }

  #canKeep(old: Node, spec: NodeSpec): boolean {
    const keepsExtensions = [...old.parts.uses].every((used) => this.nodes.get(used.slot.key) === used);
    return old.isRunning && old.slot.fingerprint === spec.fingerprint && keepsExtensions;
  }

  async #make(spec: NodeSpec, old?: Node): Promise<Node> {
    const { kind, id, pipeline } = spec;
    const uses = new Set<Node>();
    const counts = old?.parts.counts ?? new PointCounts();
    const parts: NodeParts = {
      logger: this.#environment.logger({ [kind]: id, pipeline }),
      metrics: counts.watch(this.#environment.registry.scope({ [kind]: id })),
      counts,
      health: new Problems(),
      uses,
      outlet: kind === "receiver" || kind === "processor" ? (old?.parts.outlet ?? new Outlet()) : undefined,
    };
    const extension = (wanted: string): Component => {
      const node = this.#extension(wanted);
      uses.add(node);
      return node.component;
    };
    const { logger, metrics, health } = parts;
    const component = await spec.create({ id, logger, metrics, health, extension }, parts);
    checkShape(kind, component);
    return new Node(spec, component, parts);
  }

  #extension(id: string): Node {
    const node = this.nodes.get(slotKey("extension", id));
    if (node !== undefined) return node;
    const { extensions, components } = this.#plan;
    if (!extensions.includes(id)) {
      const isDefined = components.some((component) => component.kind === "extension" && component.id === id);
      const advice = isDefined ? "add it to" : "define it under extensions and add it to";
      throw new ConfigError({ message: `the extension "${id}" does not run; ${advice} service.extensions` });
    }
    if (this.problems.some(({ path }) => path?.[0] === "extensions" && path[1] === id)) throw new MissingExtension();
    throw new ConfigError({ message: `needs the extension "${id}"; list that one first in service.extensions` });
  }
}

/** A plugin in plain JavaScript has no compiler to tell it this. */
function checkShape(kind: Slot["kind"], component: unknown): void {
  if (typeof component !== "object" || component === null) throw new TypeError("its create must return an object");
  const consumes = "consume" in component && typeof component.consume === "function";
  if ((kind === "processor" || kind === "exporter") && !consumes) {
    throw new TypeError("its create must return an object with a consume function");
  }
}

/** Keeps the nodes of `previous` that run and are unchanged, and makes the rest. Throws every problem at once. */
export async function buildGraph(plan: Plan, environment: Environment, previous?: Graph): Promise<Graph> {
  const builder = new GraphBuilder(plan, environment, previous);
  for (const spec of specsOf(plan, environment)) await builder.add(spec);
  if (builder.problems.length === 0) return { plan, nodes: builder.nodes };
  // A processor in several pipelines has the same problem in each.
  throw new ConfigError([...new Map(builder.problems.map((problem) => [JSON.stringify(problem), problem])).values()]);
}

export function nodesOf(graph: Graph, kind: Slot["kind"]): Node[] {
  return [...graph.nodes.values()].filter((node) => node.slot.kind === kind);
}
