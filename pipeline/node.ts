import { ConfigError, type ConfigProblem } from "../config/error.ts";
import { errorText } from "../telemetry/log-format.ts";
import type { Logger } from "../telemetry/logger.ts";
import type { MetricScope } from "../telemetry/metric-registry.ts";
import type { Component, ComponentKind, ComponentStatus, Consumer, Exporter } from "./component.ts";
import { settledBy } from "./deadline.ts";
import type { Problems } from "./health.ts";
import { Inlet } from "./inlet.ts";
import type { Outlet } from "./outlet.ts";
import type { Plan } from "./plan.ts";

/** How long after the deadline a component may take to count and log what it gives up. */
const GRACE_MS = 500;

/** A place in the graph. A reload puts a new node in the same place when the fingerprint changes. */
export interface Slot {
  readonly key: string;
  /** `telemetry` is a reader of the agent's own metrics. */
  readonly kind: ComponentKind | "telemetry";
  readonly id: string;
  /** The pipeline that a processor serves. */
  readonly pipeline?: string;
  readonly fingerprint: string;
  /** The component's section of the config. */
  readonly path: readonly (string | number)[];
  /** Labels for the counters that the graph keeps for the component. */
  readonly labels?: Readonly<Record<string, string>>;
}

export interface NodeParts {
  readonly logger: Logger;
  readonly metrics: MetricScope;
  readonly health: Problems;
  /** The extensions that the component asked for. */
  readonly uses: ReadonlySet<Node>;
  readonly outlet?: Outlet;
}

/** Whatever `create` or `start` threw, as problems placed in the config. */
export function problemsAt(error: unknown, section: Slot["path"], plan: Plan): ConfigProblem[] {
  const problems = error instanceof ConfigError ? error.problems : [{ message: errorText(error) }];
  return problems.map((problem: ConfigProblem) => {
    const path = [...section, ...(problem.path ?? [])];
    return { message: problem.message, path, position: problem.position ?? plan.locate(path) };
  });
}

/** One instance of a component. It starts once and stops once, and only its start can fail. */
export class Node {
  readonly slot: Slot;
  readonly component: Component;
  readonly parts: NodeParts;
  readonly inlet?: Inlet;
  #phase: "made" | "running" | "failed" | "stopping" = "made";
  /** The handover that a failed start left unused. It goes to whoever starts in this slot next. */
  #unclaimed: unknown;

  constructor(slot: Slot, component: Component, parts: NodeParts) {
    this.slot = slot;
    this.component = component;
    this.parts = parts;
    if (slot.kind === "processor" || slot.kind === "exporter") this.inlet = new Inlet(component as Consumer, parts);
  }

  get isRunning(): boolean {
    return this.#phase === "running";
  }

  async start(handover: unknown, plan: Plan): Promise<void> {
    try {
      await this.component.start?.(handover);
    } catch (error) {
      this.#phase = "failed";
      this.#unclaimed = handover;
      this.parts.health.report("start", `could not start: ${errorText(error)}`);
      this.#logStack(error);
      throw new ConfigError(problemsAt(error, this.slot.path, plan));
    }
    this.#phase = "running";
    this.#unclaimed = undefined;
    this.parts.metrics.open();
  }

  async flush(deadline: AbortSignal): Promise<void> {
    if (!this.isRunning) return;
    await settledBy(this.inlet?.idle(), deadline);
    await this.#attempt("flush", deadline, () => this.component.flush?.(deadline));
  }

  /** With a `successor` to come, resolves to what it should start with. */
  async stop(deadline: AbortSignal, { successor = false } = {}): Promise<unknown> {
    if (this.#phase === "made" || this.#phase === "stopping") return undefined;
    const { component } = this;
    const handsOver = successor && this.isRunning && component.handOver !== undefined;
    this.#phase = "stopping";
    await this.inlet?.drain(deadline);
    let handover = this.#unclaimed;
    await this.#attempt("stop", deadline, async () => {
      if (handsOver) handover = await component.handOver?.(deadline);
      else await component.shutdown?.(deadline);
    });
    this.parts.metrics.close();
    return handover;
  }

  status(): Omit<ComponentStatus, "kind"> {
    const problems = this.parts.health.summary();
    const steady = problems.reasons.length > 0 ? "degraded" : "ok";
    const state = ({ made: "starting", running: steady, failed: "degraded", stopping: "stopping" } as const)[
      this.#phase
    ];
    const queue = this.isRunning ? (this.component as Partial<Exporter>).queue?.() : undefined;
    return { id: this.slot.id, pipeline: this.slot.pipeline, state, ...problems, queue };
  }

  async #attempt(verb: string, deadline: AbortSignal, work: () => unknown): Promise<void> {
    try {
      const ended = await settledBy(work(), deadline, GRACE_MS);
      if (!ended) this.parts.logger.error(`Did not ${verb} by the deadline`);
    } catch (error) {
      this.parts.logger.error(`Could not ${verb}`, { error });
      this.#logStack(error);
    }
  }

  #logStack(error: unknown): void {
    if (error instanceof Error && !(error instanceof ConfigError)) {
      this.parts.logger.debug("Where the error arose", { stack: error.stack });
    }
  }
}
