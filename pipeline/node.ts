import { ConfigError, type ConfigProblem } from "../config/error.ts";
import type { Component, ComponentKind, ComponentStatus, Consumer, Exporter, Receiver } from "../model/component.ts";
import { settledBy, withDeadline } from "../model/deadline.ts";
import type { Logger } from "../model/logger.ts";
import { errorText } from "../model/text.ts";
import type { MetricScope } from "../telemetry/metric-registry.ts";
import type { Problems } from "./health.ts";
import { Inlet } from "./inlet.ts";
import type { Outlet } from "./outlet.ts";
import type { Plan } from "./plan/plan.ts";
import type { PointCounts } from "./point-counts.ts";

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
  /** It passes from each node to the next in its slot. */
  readonly counts: PointCounts;
  /** The extensions that the component asked for. */
  readonly uses: ReadonlySet<Node>;
  readonly outlet?: Outlet;
}

/** What a stopped component left for whoever starts in its slot. */
export interface Handover {
  readonly value: unknown;
  /** Who can close the handles in it, if nobody takes them over. */
  readonly donor?: Component;
}

/** What comes after a node in a reload: another in its slot, or nothing unless the reload is rolled back. */
export type ReloadOutcome = "replaced" | "removed";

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
  #unclaimed?: Handover;
  /** The latest call into the component that outlasted its deadline. It never rejects. */
  leftBehind?: Promise<unknown>;

  constructor(slot: Slot, component: Component, parts: NodeParts) {
    this.slot = slot;
    this.component = component;
    this.parts = parts;
    if (slot.kind === "processor" || slot.kind === "exporter") this.inlet = new Inlet(component as Consumer, parts);
  }

  get isRunning(): boolean {
    return this.#phase === "running";
  }

  /** Whether it is an exporter that reports a sending queue. A plugin may well have a field of that name instead. */
  get hasQueue(): boolean {
    return this.slot.kind === "exporter" && typeof (this.component as Exporter).queue === "function";
  }

  /** A start that outlasts `deadline` has failed. */
  async start(handover: Handover | undefined, plan: Plan, deadline?: AbortSignal): Promise<void> {
    try {
      const starting = Promise.resolve(this.component.start?.(handover?.value));
      await (deadline === undefined ? starting : this.#startedBy(starting, deadline));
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

  async pipelinesChanged(deadline: AbortSignal): Promise<void> {
    if (!this.isRunning) return;
    await this.#attempt("follow its pipelines", deadline, () => (this.component as Receiver).pipelinesChanged?.());
  }

  prepareShutdown(): void {
    if (!this.isRunning || this.slot.kind !== "exporter") return;
    this.ask(() => (this.component as Exporter).prepareShutdown?.());
  }

  /** In a reload, resolves to what the next to start in this slot should start with. */
  async stop(deadline: AbortSignal, outcome?: ReloadOutcome): Promise<Handover | undefined> {
    if (this.#phase === "made" || this.#phase === "stopping") return undefined;
    const { component } = this;
    const pass =
      this.isRunning && outcome ? { replaced: component.handOver, removed: component.retire }[outcome] : undefined;
    this.#phase = "stopping";
    // An exporter with a queue knows which part of an unfinished batch it has taken, and counts the rest itself.
    await (this.hasQueue ? settledBy(this.inlet?.idle(), deadline) : this.inlet?.drain(deadline));
    let handover = this.#unclaimed;
    await this.#attempt("stop", deadline, async () => {
      if (pass === undefined) return component.shutdown?.(deadline);
      handover = { value: await pass.call(component, deadline), donor: outcome === "replaced" ? component : undefined };
    });
    this.parts.metrics.close();
    if (outcome === "replaced" || handover?.donor === undefined) return handover;
    await this.#giveBack(handover.donor, handover.value, deadline);
    return undefined;
  }

  status(): Omit<ComponentStatus, "kind"> {
    const problems = this.parts.health.summary();
    const steady = problems.reasons.length > 0 ? "degraded" : "ok";
    const state = ({ made: "starting", running: steady, failed: "degraded", stopping: "stopping" } as const)[
      this.#phase
    ];
    const queue = this.isRunning && this.hasQueue ? this.ask(() => (this.component as Exporter).queue?.()) : undefined;
    return { id: this.slot.id, pipeline: this.slot.pipeline, state, ...problems, queue };
  }

  /** Asks the component something from a timer or a health probe, which its failure must not take down. */
  ask<Answer>(question: () => Answer): Answer | undefined {
    try {
      return question();
    } catch (error) {
      this.parts.logger.warnLimited("Could not tell its state", { error });
      return undefined;
    }
  }

  async #startedBy(starting: Promise<void>, deadline: AbortSignal): Promise<void> {
    if (await settledBy(starting, deadline, GRACE_MS)) return;
    // Its shutdown comes too early for whatever it opens from now on.
    const stopLate = (limit: AbortSignal): Promise<void> =>
      this.#attempt("stop", limit, () => this.component.shutdown?.(limit));
    starting.then(
      () => withDeadline(GRACE_MS, stopLate),
      () => {},
    );
    throw new Error("it took too long to start");
  }

  /** Only the donor knows what its handover holds, so it takes that back and shuts down with it. */
  async #giveBack(donor: Component, handover: unknown, deadline: AbortSignal): Promise<void> {
    await this.#attempt("take back its state", deadline, () => donor.start?.(handover));
    await this.#attempt("stop", deadline, () => donor.shutdown?.(deadline));
  }

  async #attempt(verb: string, deadline: AbortSignal, work: () => unknown): Promise<void> {
    try {
      const working = Promise.resolve(work());
      if (await settledBy(working, deadline, GRACE_MS)) return;
      this.leftBehind = working.catch(() => {});
      this.parts.logger.error(`Did not ${verb} by the deadline`);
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
