/** What the agent costs: its memory, and the bill of each backend that charges by metric. */

import type { CostShare } from "../../../model/cost.ts";
import type { Status } from "../common/api.ts";
import { bytesText, whole } from "../common/format.ts";
import { costText, memoryText, memoryUses } from "../common/status-text.ts";
import { fill, find, setShare } from "./dom.ts";
import { Rows } from "./rows.ts";

/** A row without a figure is a sentence. */
interface Entry {
  readonly name: string;
  readonly note: string;
  readonly figure?: string;
  readonly share?: readonly [part: number, most: number];
}

function rowsIn(selector: string): Rows<Entry> {
  return new Rows<Entry>(selector, {
    template: "#usage-row",
    key: ({ name, note, figure }) => (figure === undefined ? name : `${note}\n${name}`),
    draw(row, { name, note, figure = "", share = [0, 0] }) {
      fill(row, { name, note, figure });
      row.classList.toggle("heading", figure === "");
      setShare(find(".share", row), ...share);
    },
  });
}

const [memoryRows, billRows] = [rowsIn("#memory-rows"), rowsIn("#bill-rows")];

export function showUsage({ memory, components }: Status): void {
  if (memory !== undefined) {
    const uses = memoryUses(memory).map(
      ([name, bytes]): Entry => ({ name, note: "", figure: bytesText(bytes), share: [bytes, memory.budgetBytes] }),
    );
    memoryRows.show([{ name: "", note: memoryText(memory) }, ...uses]);
  }
  const bills = components.flatMap(({ id, cost }): Entry[] => {
    if (cost === undefined) return [];
    const causes = (note: string, rows: readonly CostShare[]): Entry[] =>
      rows.map(({ name, billedMetrics: part }) => ({
        name,
        note,
        figure: `~${whole(part)}`,
        share: [part, cost.billedMetrics],
      }));
    const all = [...causes("metric", cost.metrics), ...causes("tag", cost.tags)];
    return [{ name: id, note: costText(cost) }, ...all.sort((a, b) => (b.share?.[0] ?? 0) - (a.share?.[0] ?? 0))];
  });
  find("#bill").hidden = bills.length === 0;
  billRows.show(bills);
}
