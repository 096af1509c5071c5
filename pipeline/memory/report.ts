/** Tells the operator of the memory budget, in the log and in the agent's own metrics. */
import type { Logger } from "../../model/logger.ts";
import { MEMORY_USES, MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import type { MetricRegistry } from "../../telemetry/metric-registry.ts";
import { memoryLimit, updateMemoryLimit } from "./limit.ts";

/** Below this, the budget has room for at most about 25,000 series. */
const SMALLEST_USEFUL_BYTES = RUNTIME_BYTES + 16 * MIB;

export class MemoryReport {
  readonly #logger: Logger;
  #loggedBytes = 0;

  constructor(registry: MetricRegistry, logger: Logger) {
    this.#logger = logger;
    registry
      .family("gauge", "otel_statsd_memory_budget_bytes", "The memory budget of the process.", "By")
      .readers.add((observe) => observe(memoryLimit().bytes));
    registry
      .family("gauge", "otel_statsd_memory_claimed_bytes", "The parts of the memory budget that are taken.", "By")
      .readers.add((observe) => {
        const held = MEMORY_USES.reduce((sum, use) => sum + memoryBudget.bytesOf(use), 0);
        for (const use of MEMORY_USES) observe(memoryBudget.bytesOf(use), { use });
        observe(Math.max(memoryBudget.claimedBytes() - held, 0), { use: "reserved" });
        observe(RUNTIME_BYTES, { use: "runtime" });
      });
  }

  /** Call it after the start and after each reload. It logs the budget if that has changed. */
  update(): void {
    const { bytes, source } = updateMemoryLimit();
    if (bytes === this.#loggedBytes) return;
    this.#loggedBytes = bytes;
    const fields = { budget_mib: Math.round(bytes / MIB), source };
    if (bytes >= SMALLEST_USEFUL_BYTES) this.#logger.info("The memory budget is set", fields);
    else {
      const advice = `give it ${SMALLEST_USEFUL_BYTES / MIB} MiB or more`;
      this.#logger.warn(`The memory budget leaves room for few series; ${advice}`, fields);
    }
  }
}
