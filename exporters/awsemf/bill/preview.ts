import type { Prices } from "../config.ts";
import type { DimensionSet } from "../dimensions.ts";
import type { BilledMetrics, Definition, Group } from "../documents.ts";
import { hashSet } from "./hash.ts";

/** Lists the billed metrics of one small batch, for `explain`. */
export class BillPreview implements BilledMetrics {
  readonly #metrics = new Set<string>();
  readonly #sets = new Set<string>();

  add(group: Group, { key }: Definition, sets: readonly DimensionSet[]): void {
    for (const set of sets) {
      this.#metrics.add([group.destination.namespaceHash, hashSet(group.labelHashes, set.labels), key].join());
      this.#sets.add(`[${set.labels.map((label) => label.key).join(", ")}]`);
    }
  }

  remark({ metric_month }: Prices): string {
    const count = this.#metrics.size;
    if (count === 0) return "# 0 billed metrics: the value is only a field of the log event";
    const money = metric_month === undefined ? "" : ` (${(count * metric_month).toFixed(2)} a month)`;
    const sets = [...this.#sets].join(" ");
    return `# ${count} billed metric${count === 1 ? "" : "s"}${money}, by the dimensions ${sets}`;
  }
}
