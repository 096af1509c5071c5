import type { Processor, ProducerContext } from "../../model/component.ts";
import { type Batch, countPoints } from "../../model/metrics.ts";
import type { Config } from "./config.ts";
import type { Memory } from "./memory.ts";

const MIB = 2 ** 20;
/** The Collector's `limit_mib` bounds its heap, and its process is about this much larger. Configs are sized for that. */
const RUNTIME_BYTES = 50 * MIB;
const DEFAULT_SPIKE_SHARE = 0.2;

type State = "normal" | "refusing new series" | "refusing new series and dropping batches";

/**
 * Above the soft limit, receivers admit no new series, and known series go on. Dropping their batches would free
 * nothing, unless the batches pile up in a queue: only then, and above the hard limit, are they dropped.
 */
export class MemoryLimiter implements Processor {
  readonly #config: Config;
  readonly #context: ProducerContext;
  readonly #memory: Memory;
  readonly #hardLimit: number;
  readonly #softLimit: number;
  #state: State = "normal";
  #timer: NodeJS.Timeout | undefined;
  #lastCollectionMs = Number.NEGATIVE_INFINITY;
  /** Doubles with each collection that leaves memory above the soft limit. */
  #backoffMs = 0;

  constructor(config: Config, context: ProducerContext, memory: Memory) {
    this.#config = config;
    this.#context = context;
    this.#memory = memory;
    const percent = memory.total() / 100;
    const [limit, spike, base] =
      config.limit_mib > 0
        ? [config.limit_mib * MIB, config.spike_limit_mib * MIB, RUNTIME_BYTES]
        : [config.limit_percentage * percent, config.spike_limit_percentage * percent, 0];
    this.#hardLimit = base + limit;
    this.#softLimit = this.#hardLimit - (spike || limit * DEFAULT_SPIKE_SHARE);
  }

  start(): void {
    this.#timer = setInterval(() => this.#check(), this.#config.check_interval).unref();
  }

  underPressure(): boolean {
    return this.#state !== "normal";
  }

  consume(batch: Batch): void | Promise<void> {
    if (this.#state !== "refusing new series and dropping batches") return this.#context.next.consume(batch);
    this.#context.metrics.dropped(countPoints(batch), "memory_limit");
    return this.#context.next.consume({ ...batch, resourceMetrics: [] });
  }

  shutdown(): void {
    clearInterval(this.#timer);
  }

  #check(): void {
    let resident = this.#memory.resident();
    if (resident >= this.#softLimit && this.#collectionIsDue(resident)) {
      this.#memory.collectGarbage();
      this.#lastCollectionMs = performance.now();
      this.#backoffMs = Math.max(this.#backoffMs, this.#config.check_interval) * 2;
      resident = this.#memory.resident();
    }
    if (resident < this.#softLimit) this.#backoffMs = 0;
    this.#enter(this.#stateAt(resident), resident);
  }

  #collectionIsDue(resident: number): boolean {
    const level = resident >= this.#hardLimit ? "hard" : "soft";
    const shortest = this.#config[`min_gc_interval_when_${level}_limited`];
    const longest = this.#config[`max_gc_interval_when_${level}_limited`];
    return performance.now() - this.#lastCollectionMs >= Math.max(shortest, Math.min(this.#backoffMs, longest));
  }

  #stateAt(resident: number): State {
    if (resident < this.#softLimit) return "normal";
    const pilingUp = resident >= this.#hardLimit && this.#memory.backlog() >= this.#hardLimit - this.#softLimit;
    return pilingUp ? "refusing new series and dropping batches" : "refusing new series";
  }

  #enter(state: State, resident: number): void {
    if (state === this.#state) return;
    this.#state = state;
    const { logger, health } = this.#context;
    const sizes = {
      resident_mib: Math.round(resident / MIB),
      soft_limit_mib: Math.round(this.#softLimit / MIB),
      hard_limit_mib: Math.round(this.#hardLimit / MIB),
    };
    if (state === "normal") {
      health.clear("memory_limit");
      logger.info("Memory is back below the soft limit", sizes);
    } else {
      health.report("memory_limit", `memory is above the limit: ${state}`);
      logger.warnLimited(`Memory is above the limit: ${state}`, sizes);
    }
  }
}
