import { type AttributeKeys, NO_KEYS } from "../../model/attribute-keys.ts";
import type { Processor, ProducerContext } from "../../model/component.ts";
import { MIB } from "../../model/memory.ts";
import type { Batch, StatsdType } from "../../model/metrics.ts";
import { configureMemoryLimit } from "../../pipeline/memory/limit.ts";
import type { Config } from "./config.ts";
import type { Memory } from "./memory.ts";

/** The Collector's `limit_mib` bounds its heap, and its process is about this much larger. Configs are sized for that. */
const RUNTIME_BYTES = 50 * MIB;
const DEFAULT_SPIKE_SHARE = 0.2;

/**
 * Its hard limit is the process's memory budget. While the process as measured is above the soft limit, receivers admit
 * no new series. Batches always pass, since dropping them would lose totals and free nothing.
 */
export class MemoryLimiter implements Processor {
  readonly #config: Config;
  readonly #context: ProducerContext;
  readonly #memory: Memory;
  readonly #hardLimit: number;
  readonly #softLimit: number;
  #isAboveSoftLimit = false;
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
    configureMemoryLimit(this, this.#hardLimit);
    this.#timer = setInterval(() => this.#check(), this.#config.check_interval).unref();
  }

  underPressure(): boolean {
    return this.#isAboveSoftLimit;
  }

  deletedAttributes(type: StatsdType): AttributeKeys {
    return this.#context.next.deletedAttributes?.(type) ?? NO_KEYS;
  }

  consume(batch: Batch): void | Promise<void> {
    return this.#context.next.consume(batch);
  }

  shutdown(): void {
    clearInterval(this.#timer);
    configureMemoryLimit(this);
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
    if (resident >= this.#softLimit !== this.#isAboveSoftLimit) this.#crossSoftLimit(resident);
  }

  #collectionIsDue(resident: number): boolean {
    const level = resident >= this.#hardLimit ? "hard" : "soft";
    const shortest = this.#config[`min_gc_interval_when_${level}_limited`];
    const longest = this.#config[`max_gc_interval_when_${level}_limited`];
    return performance.now() - this.#lastCollectionMs >= Math.max(shortest, Math.min(this.#backoffMs, longest));
  }

  #crossSoftLimit(resident: number): void {
    this.#isAboveSoftLimit = !this.#isAboveSoftLimit;
    const { logger, health } = this.#context;
    const sizes = {
      resident_mib: Math.round(resident / MIB),
      soft_limit_mib: Math.round(this.#softLimit / MIB),
      hard_limit_mib: Math.round(this.#hardLimit / MIB),
    };
    if (!this.#isAboveSoftLimit) {
      health.clear("memory_limit");
      logger.info("Memory is back below the soft limit", sizes);
    } else {
      health.report("memory_limit", "memory is above the limit: refusing new series");
      logger.warnLimited("Memory is above the limit: refusing new series", sizes);
    }
  }
}
