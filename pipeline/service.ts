/** Runs a plan: starts it, reloads it, flushes it and shuts it down, one of these at a time. */

import { ConfigError } from "../config/error.ts";
import { VERSION } from "../config/package.ts";
import type { Host, Receiver, ServiceStatus } from "../model/component.ts";
import type { Counter } from "../model/component-metrics.ts";
import { DEFAULT_SHUTDOWN_TIMEOUT_MS, unlessAborted, withDeadline } from "../model/deadline.ts";
import type { Logger } from "../model/logger.ts";
import type { Batch } from "../model/metrics.ts";
import type { ReceiverProbe } from "../model/probe.ts";
import { errorText } from "../model/text.ts";
import { Logs } from "../telemetry/logs.ts";
import { MetricRegistry } from "../telemetry/metric-registry.ts";
import { registerProcessMetrics } from "../telemetry/process-metrics.ts";
import { buildGraph, type Environment, type Graph, nodesOf } from "./graph.ts";
import { visitDownstream } from "./lifecycle.ts";
import { MemoryReport } from "./memory/report.ts";
import { problemsAt } from "./node.ts";
import { pipelineProbe } from "./pipeline-probe.ts";
import type { Plan } from "./plan/plan.ts";
import { stopGraph, withShutdownDeadlines } from "./shutdown.ts";
import { swapGraph } from "./swap.ts";
import { type BatchListener, wireGraph } from "./wiring.ts";

/** The share of a shutdown's time that a reload or flush in progress may use. The rest is for the open interval. */
const SHARE_OF_WORK_IN_PROGRESS = 0.25;

export class Service implements Host {
  readonly logger: Logger;
  readonly #logs: Logs;
  readonly #environment: Environment;
  readonly #timeoutMs: number;
  readonly #reloads: Counter;
  readonly #memory: MemoryReport;
  readonly #listeners = new Set<BatchListener>();
  readonly #interruption = new AbortController();
  readonly #startedAtMs = Date.now();
  #graph: Graph;
  #state: ServiceStatus["state"] = "starting";
  #reloadError?: string;
  #lastTask: Promise<unknown> = Promise.resolve();
  /** The stopping of exporters that the last reload removed. */
  #leaving: Promise<unknown> = Promise.resolve();
  #stopped?: Promise<void>;

  private constructor(plan: Plan, timeoutMs: number) {
    const registry = new MetricRegistry();
    registerProcessMetrics(registry);
    this.#graph = { plan, nodes: new Map() };
    this.#timeoutMs = timeoutMs;
    this.#logs = inTelemetrySection(plan, () => new Logs(plan.telemetry.logs));
    this.logger = this.#logs.logger({}, { sampled: false });
    this.#memory = new MemoryReport(registry, this.logger);
    this.#reloads = registry.counter("otel_statsd_config_reloads", "Reloads of the config, by result.");
    for (const result of ["success", "failure"]) this.#reloads.add(0, { result });
    const host: Host = {
      status: () => this.status(),
      probes: () => this.probes(),
      observe: (listener) => this.observe(listener),
      pipelines: pipelineProbe(() => this.#graph),
    };
    this.#environment = { registry, host, logger: (bound) => this.#logs.logger(bound) };
  }

  /** Throws a `ConfigError` if a component cannot be made or started, having stopped those that had started. */
  static async start(plan: Plan, shutdownTimeoutMs = DEFAULT_SHUTDOWN_TIMEOUT_MS): Promise<Service> {
    const service = new Service(plan, shutdownTimeoutMs);
    await service.#start(plan);
    return service;
  }

  get plan(): Plan {
    return this.#graph.plan;
  }

  status(): ServiceStatus {
    return {
      state: this.#state,
      startedAtMs: this.#startedAtMs,
      reloadError: this.#reloadError,
      components: [...this.#graph.nodes.values()].reverse().flatMap((node) => {
        const { kind } = node.slot;
        return kind === "telemetry" ? [] : { kind, ...node.status() };
      }),
      pipelines: this.plan.pipelines,
    };
  }

  probes(): ReadonlyMap<string, ReceiverProbe> {
    const probes = new Map<string, ReceiverProbe>();
    for (const node of nodesOf(this.#graph, "receiver")) {
      const { probe } = node.component as Receiver;
      if (node.isRunning && probe !== undefined) probes.set(node.slot.id, probe);
    }
    return probes;
  }

  observe(listener: BatchListener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Applies the plan that `load` gives. If that fails, it logs why, goes on with the old plan, and rejects. */
  reload(load: () => Promise<Plan>): Promise<void> {
    return this.#inSequence(async () => {
      if (this.#state !== "running") throw new Error("The agent has been shut down");
      try {
        await this.#apply(await unlessAborted(load(), this.#interruption.signal));
      } catch (error) {
        this.#reloadError = errorText(error);
        this.#reloads.add(1, { result: "failure" });
        this.logger.error("Reload failed; the old config keeps running", { problems: this.#reloadError.split("\n") });
        throw error;
      }
      this.#reloadError = undefined;
      this.#reloads.add(1, { result: "success" });
    });
  }

  /** Ends the open interval, and waits for it to be exported for as long as a shutdown would. */
  flush(): Promise<void> {
    const flushAll = (deadline: AbortSignal): Promise<void> =>
      visitDownstream(this.#graph, (node) => node.flush(deadline));
    return this.#inSequence(() => withDeadline(this.#timeoutMs, flushAll, this.#interruption.signal));
  }

  /** Never rejects. The deadline counts from the first call, and cuts short a reload or flush that takes long. */
  shutdown(): Promise<void> {
    this.#state = "stopping";
    this.#stopped ??= withShutdownDeadlines(this.#timeoutMs, (deadlines) => {
      const { registry } = this.#environment;
      const lostBefore = registry.lostPoints;
      const interrupt = (): void => this.#interruption.abort(new Error("The agent is shutting down"));
      const timer = setTimeout(interrupt, this.#timeoutMs * SHARE_OF_WORK_IN_PROGRESS);
      return this.#inSequence(async () => {
        clearTimeout(timer);
        this.logger.info("Shutting down");
        await stopGraph(this.#graph, deadlines, this.#leaving);
        const lost = registry.lostPoints - lostBefore;
        // A loss shows at every log level.
        const levelOfLoss = this.plan.telemetry.logs.level === "error" ? "error" : "warn";
        this.logger[lost > 0 ? levelOfLoss : "info"]("Shutdown complete", { lost_points: lost });
        this.#logs.close();
      });
    });
    return this.#stopped;
  }

  async #start(plan: Plan): Promise<void> {
    for (const warning of plan.warnings) this.logger.warn(warning);
    this.#graph = await buildGraph(plan, this.#environment);
    wireGraph(this.#graph, this.#show);
    try {
      for (const node of this.#graph.nodes.values()) await node.start(undefined, plan);
    } catch (error) {
      this.#state = "stopping";
      await withShutdownDeadlines(this.#timeoutMs, (deadlines) => stopGraph(this.#graph, deadlines, this.#leaving));
      throw error;
    }
    this.#state = "running";
    this.#memory.update();
    this.logger.info("Everything is ready", { version: VERSION });
  }

  async #apply(plan: Plan): Promise<void> {
    const old = this.#graph;
    const interrupt = this.#interruption.signal;
    const next = await unlessAborted(buildGraph(plan, this.#environment, old), interrupt);
    const changed = [...new Set([...old.nodes.keys(), ...next.nodes.keys()])].filter(
      (key) => old.nodes.get(key) !== next.nodes.get(key),
    );
    // An exporter that is still leaving may hold a queue file or an extension that this reload needs.
    if (changed.length > 0) await unlessAborted(this.#leaving, interrupt);
    inTelemetrySection(plan, () => this.#logs.configure(plan.telemetry.logs));
    const settings = { environment: this.#environment, listener: this.#show, timeoutMs: this.#timeoutMs, interrupt };
    const { graph, error, leaving } = await swapGraph(old, next, settings);
    this.#graph = graph;
    await Promise.all(nodesOf(graph, "receiver").map((node) => node.pipelinesChanged(interrupt)));
    if (graph !== next) {
      this.#logs.configure(old.plan.telemetry.logs);
      throw error;
    }
    if (leaving.length > 0) {
      this.#leaving = withDeadline(this.#timeoutMs, (limit) => Promise.all(leaving.map((node) => node.stop(limit))));
    }
    for (const warning of plan.warnings) if (!old.plan.warnings.includes(warning)) this.logger.warn(warning);
    this.#memory.update();
    this.logger.info("Config reloaded", { changed });
  }

  #inSequence(work: () => Promise<void>): Promise<void> {
    const task = this.#lastTask.then(work);
    this.#lastTask = task.catch(() => {});
    return task;
  }

  readonly #show = (receiverId: string, batch: Batch): void => {
    for (const listener of this.#listeners) {
      try {
        listener(receiverId, batch);
      } catch (error) {
        this.logger.warnLimited("An extension failed to observe a batch", { error });
      }
    }
  };
}

function inTelemetrySection<Result>(plan: Plan, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new ConfigError(problemsAt(error, ["service", "telemetry"], plan));
  }
}
