/** Estimates what CloudWatch bills for the last hour's documents, in fixed memory. */
import type { CostReport } from "../../../model/cost.ts";
import { MemoryClaim, MIB } from "../../../model/memory.ts";
import type { Prices } from "../config.ts";
import type { DimensionSet } from "../dimensions.ts";
import type { BilledMetrics, Definition, Group } from "../documents.ts";
import { Causes } from "./causes.ts";
import { hashSet, mix } from "./hash.ts";
import { RecentDistinct } from "./recent-distinct.ts";

const TICK_MS = 20_000;
const TICKS_PER_HOUR = 3_600_000 / TICK_MS;
const HOURS_PER_MONTH = 730;
const BYTES_PER_GB = 2 ** 30;
const METER_BYTES = 2 * MIB;

export class BillMeter implements BilledMetrics {
  readonly #distinct = new RecentDistinct(TICKS_PER_HOUR);
  readonly #causes = new Causes(TICKS_PER_HOUR);
  readonly #bytesByTick = new Float64Array(TICKS_PER_HOUR);
  readonly #memory = new MemoryClaim("other");
  readonly #clock: () => number;
  readonly #startMs: number;
  #tick = 0;

  /** `clock` gives milliseconds, and never goes back. */
  constructor(clock = (): number => performance.now()) {
    this.#clock = clock;
    this.#startMs = clock();
    this.#memory.add(METER_BYTES);
  }

  /** Reads the clock. Call it ahead of each batch. */
  advance(): void {
    const tick = Math.floor((this.#clock() - this.#startMs) / TICK_MS);
    for (let next = Math.max(this.#tick, tick - TICKS_PER_HOUR) + 1; next <= tick; next++) {
      this.#bytesByTick[next % TICKS_PER_HOUR] = 0;
    }
    this.#tick = tick;
    this.#distinct.advanceTo(tick);
  }

  add(group: Group, definition: Definition, sets: readonly DimensionSet[]): void {
    const metricHash = mix(definition.keyHash + group.destination.namespaceHash);
    for (const set of sets) {
      const hash = mix(metricHash ^ hashSet(group.labelHashes, set.labels));
      this.#distinct.add(hash);
      this.#causes.add(hash, this.#tick, definition.key, set.labels);
    }
  }

  addLogBytes(bytes: number): void {
    this.#bytesByTick[this.#tick % TICKS_PER_HOUR] += bytes;
  }

  billedMetrics(): number {
    this.advance();
    return this.#distinct.count();
  }

  /** Undefined without prices. In the first hour, the log bytes so far stand for the rest of it. */
  monthlyCost({ metric_month, log_gb }: Prices): number | undefined {
    if (metric_month === undefined && log_gb === undefined) return undefined;
    const metrics = this.billedMetrics();
    const hours = Math.min(this.#tick + 1, TICKS_PER_HOUR) / TICKS_PER_HOUR;
    const gbPerMonth = (this.#logBytes() / BYTES_PER_GB / hours) * HOURS_PER_MONTH;
    return metrics * (metric_month ?? 0) + gbPerMonth * (log_gb ?? 0);
  }

  report(prices: Prices): CostReport {
    const billedMetrics = this.billedMetrics();
    const monthlyCost = this.monthlyCost(prices);
    return {
      billedMetrics,
      logBytes: this.#logBytes(),
      ...this.#causes.shares(billedMetrics, this.#tick),
      ...(monthlyCost !== undefined && { monthlyCost }),
    };
  }

  #logBytes(): number {
    return this.#bytesByTick.reduce((sum, bytes) => sum + bytes, 0);
  }
}
