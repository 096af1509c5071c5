import fc from "fast-check";
import { expect, test } from "vitest";
import { Backlog } from "../../receiver/transport/backlog.ts";

test("the backlog gives its records back whole and in order, however adding and taking alternate", () => {
  const step = fc.record({ sizes: fc.array(fc.integer({ min: 8, max: 300_000 })), takes: fc.nat(12) });
  fc.assert(
    fc.property(fc.array(step), (steps) => {
      const backlog = new Backlog();
      const [added, taken] = [[], []];
      const take = () =>
        backlog.shift((bytes, at) => {
          const size = bytes.readUInt32LE(at);
          taken.push([size, bytes.readUInt32LE(at + size - 4)]);
          return size;
        });
      for (const { sizes, takes } of steps) {
        for (const size of backlog.isFull ? [] : sizes) {
          backlog.push(size, (bytes, at) => {
            bytes.writeUInt32LE(size, at);
            bytes.writeUInt32LE(added.length, at + size - 4);
          });
          added.push([size, added.length]);
        }
        for (let i = 0; i < takes && !backlog.isEmpty; i++) take();
      }
      while (!backlog.isEmpty) take();
      expect(taken).toEqual(added);
    }),
  );
});
