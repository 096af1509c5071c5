import fc from "fast-check";
import { expect, test } from "vitest";
import { Backlog } from "../../receiver/worker/transport/backlog.ts";

test("the backlog gives its records back whole and in order, however adding and taking alternate", () => {
  const step = fc.record({ sizes: fc.array(fc.integer({ min: 8, max: 300_000 })), takes: fc.nat(12) });
  fc.assert(
    fc.property(fc.array(step), (steps) => {
      const backlog = new Backlog();
      const [added, taken] = [[], []];
      const take = () => {
        const { memory, oldest } = backlog;
        const size = memory.getUint32(oldest);
        taken.push([size, memory.getUint32(oldest + size - 4)]);
        backlog.shift(size);
      };
      for (const { sizes, takes } of steps) {
        for (const size of backlog.isFull ? [] : sizes) {
          const at = backlog.push(size);
          backlog.memory.setUint32(at, size);
          backlog.memory.setUint32(at + size - 4, added.length);
          added.push([size, added.length]);
        }
        for (let i = 0; i < takes && !backlog.isEmpty; i++) take();
      }
      while (!backlog.isEmpty) take();
      expect(taken).toEqual(added);
    }),
  );
});
