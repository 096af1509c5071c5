/** For `explain`: what one batch would become, in the text format. */
import type { Batch } from "../../model/metrics.ts";
import { textChunks } from "./scrape/text.ts";
import { DROP_MESSAGES } from "./store/drops.ts";
import type { LabelRules } from "./store/origin.ts";
import { Store, type StoreLimits } from "./store/store.ts";

/** With `native`, exponential histograms have no `le` buckets to show. */
export function previewBatch(batch: Batch, rules: LabelRules, limits: StoreLimits, native = false): string[] {
  const notes = new Set<string>();
  const store = new Store(rules, native ? { ...limits, classicBounds: [] } : limits, {
    dropped: (_points, reason) => notes.add(DROP_MESSAGES[reason]),
    updated: ({ kind, name }) =>
      native && kind === "exponential" && notes.add(`${name} is sent as one native histogram`),
  });
  store.add(batch);
  const text = Array.from(textChunks(store, { openMetrics: false, timestamps: false }), String).join("");
  return [...text.split("\n").filter(Boolean), ...Array.from(notes, (note) => `# ${note}`)];
}
