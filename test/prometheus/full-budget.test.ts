import { expect, onTestFinished, test } from "vitest";
import { memoryBudget } from "../../model/memory.ts";
import { counter, point } from "../support/batches.ts";
import { startScraped } from "./wire.ts";

test("with the memory budget full, new series are added up in an overflow series and the total stays exact", async () => {
  const prom = await startScraped();
  memoryBudget.setExceeded(true);
  onTestFinished(() => memoryBudget.setExceeded(false));
  // Their 4 MB of labels are more than the 2 MiB that totals may always have.
  const points = Array.from({ length: 2000 }, (_, i) => point(3, { id: String(i).padEnd(2000, "x") }));
  prom.flush(counter("hits", points));

  const values: Record<string, number> = await prom.values();
  expect(values['hits_total{otel_metric_overflow="true"}']).toBeGreaterThan(0);
  expect(Object.values(values).reduce((sum, value) => sum + value)).toBe(6000);
  expect(prom.dropped()).toBe(0);
  expect(prom.logs).toContainEqual(expect.objectContaining({ level: "warn", metric: "hits" }));
});
