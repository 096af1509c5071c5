import fc from "fast-check";
import { expect, test } from "vitest";
import { FlushOrder, SERIES_PER_STEP } from "../../receiver/worker/aggregate/flush-order.ts";
import { SeriesIndex } from "../../receiver/worker/aggregate/series-index.ts";

test("a pair has its own id from when it is added until it is removed, however ids are reused", () => {
  const IDS = [1, 2, 3, 4];
  const step = fc.oneof(
    { weight: 5, arbitrary: fc.tuple(fc.constantFrom(...IDS), fc.constantFrom(...IDS)) },
    fc.constant("tidy"),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 120, size: "max" }), (steps) => {
      const index = new SeriesIndex();
      const known = new Map();
      const pairs = IDS.flatMap((metric) => IDS.map((tagSet) => [metric, tagSet]));
      for (const pair of steps) {
        if (pair === "tidy") {
          index.tidy(5, 5);
        } else if (known.has(pair.join())) {
          index.remove(known.get(pair.join()));
          known.delete(pair.join());
        } else {
          known.set(pair.join(), index.add(...pair));
        }
        expect(pairs.map((each) => index.find(...each))).toEqual(pairs.map((each) => known.get(each.join()) ?? 0));
        expect(new Set(known.values()).size).toBe(index.size);
      }
    }),
  );
});

test("a flush's order is that of a stable sort, with turns for the reader", () => {
  const order = new FlushOrder();
  const groupOf = (series) => (series * 7919) % 1500;
  for (const [size, turns] of [
    [2 * SERIES_PER_STEP + 1, 4],
    [3, 0],
    [0, 0],
  ]) {
    const series = Array.from({ length: size }, (_, i) => i + 1);
    order.reset(size + 1);
    for (const one of series) order.add(one);
    expect([...order.sort(groupOf, 1500)]).toHaveLength(turns);
    expect(order.sorted.subarray(0, order.size).join()).toBe(series.sort((a, b) => groupOf(a) - groupOf(b)).join());
  }
});
