/** A store's share of the memory budget. */
import { getAttribute } from "../../../model/attributes.ts";
import { MemoryClaim } from "../../../model/memory.ts";
import type { Attributes } from "../../../model/metrics.ts";
import { PROMETHEUS_TOTALS } from "../../shared/series-costs.ts";
import type { Family } from "./family.ts";

const OVERFLOW_KEY = "otel.metric.overflow";
export const OVERFLOW_ATTRIBUTES: Attributes = { [OVERFLOW_KEY]: true };
/** Overflow series keep the totals exact when the budget is full, so they may exceed it by this much. */
const MAX_OVERDRAFT_BYTES = 2 * 2 ** 20;

function bytesOf({ kind }: Family, key: string): number {
  const [fixed, perTextByte] = PROMETHEUS_TOTALS[kind === "counter" || kind === "gauge" ? "number" : "distribution"];
  return fixed + perTextByte * key.length;
}

export class SeriesMemory {
  readonly #claim = new MemoryClaim("totals");
  /** The family names and keys of the series that were admitted without room. */
  readonly #overdrawn = new Set<string>();
  #overdraftBytes = 0;

  admit(family: Family, key: string, attributes: Attributes): boolean {
    const bytes = bytesOf(family, key);
    if (this.#claim.tryAdd(bytes)) return true;
    const isOverflow = getAttribute(attributes, OVERFLOW_KEY) === true && Object.keys(attributes).length === 1;
    if (!isOverflow || this.#overdraftBytes + bytes > MAX_OVERDRAFT_BYTES) return false;
    this.#overdrawn.add(family.name + key);
    this.#overdraftBytes += bytes;
    this.#claim.add(bytes);
    return true;
  }

  remove(family: Family, key: string): void {
    const bytes = bytesOf(family, key);
    this.#claim.subtract(bytes);
    if (this.#overdrawn.size > 0 && this.#overdrawn.delete(family.name + key)) this.#overdraftBytes -= bytes;
  }

  release(): void {
    this.#claim.release();
  }
}
