/** A family keeps few series in a list and many in a map. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { Family } from "../../exporters/prometheus/store/family.ts";
import { counter, point } from "../support/batches.ts";
import { startScraped } from "./wire.ts";

test("a family holds what a Map would, as it grows, shrinks and empties", () => {
  const keys = Array.from({ length: 40 }, (_, i) => `k${i}`);
  const run = fc.tuple(fc.boolean(), fc.shuffledSubarray(keys));
  fc.assert(
    fc.property(fc.array(run), (runs) => {
      const [family, model] = [new Family("m", "counter", {}), new Map()];
      for (const [adds, chosen] of [...runs, [false, keys]]) {
        for (const key of chosen.filter((own) => model.has(own) !== adds)) {
          if (adds) family.add(model.set(key, { key }).get(key));
          else family.delete(model.get(key));
          if (!adds) model.delete(key);
        }
        expect(family.series().map(({ key }) => key)).toEqual([...model.keys()]);
        expect(keys.filter((key) => family.get(key) !== model.get(key))).toEqual([]);
        expect(family.isEmpty).toBe(model.size === 0);
      }
    }),
  );
});

test.each([3, 16, 17, 300])(
  "%i series keep their totals, whether their attributes are the same objects",
  async (size) => {
    const prom = await startScraped();
    const tags = Array.from({ length: size }, (_, i) => ({ "a.b": String(i) }));
    // The second spelling gives the same label.
    const flushes = [tags, tags, tags.map((own) => ({ a_b: own["a.b"] })), tags.map((own) => ({ ...own })), tags];
    for (const all of flushes) {
      prom.flush(
        counter(
          "hits",
          all.map((own, i) => point(i + 1, own)),
        ),
      );
    }
    expect(await prom.values()).toEqual(
      Object.fromEntries(tags.map((_, i) => [`hits_total{a_b="${i}"}`, 5 * (i + 1)])),
    );
  },
);
