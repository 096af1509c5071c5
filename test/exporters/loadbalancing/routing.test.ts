import fc from "fast-check";
import { expect, test } from "vitest";
import { hashText } from "../../../exporters/loadbalancing/hash.ts";
import { Ring } from "../../../exporters/loadbalancing/ring.ts";
import { routeBatch } from "../../../exporters/loadbalancing/routing.ts";
import { batchOf, counter, point, pointsOf } from "../../support/batches.ts";

const tier = (size) => Array.from({ length: size }, (_, i) => `10.0.0.${i + 1}:4317`);
const range = (length) => Array.from({ length }, (_, i) => i);

function routed(batch, routing_key, ring, routing_attributes = undefined) {
  return routeBatch(batch, { routing_key, routing_attributes }, ring).flatMap(([endpoint, part]) =>
    pointsOf(part).map((p) => ({ ...p, endpoint })),
  );
}

test("text is hashed with FNV-1a, by its published vectors", () => {
  expect(["", "a", "foobar"].map((text) => hashText(text) >>> 0)).toEqual([0x811c9dc5, 0xe40c292c, 0xbf9cf968]);
});

test.each([2, 3, 10])("%i backends each get their share of streams, within a tenth", (size) => {
  const metrics = range(100).map((m) =>
    counter(
      `m${m}`,
      range(300).map((host) => point(1, { host: `web-${host}` })),
    ),
  );
  const points = routed(batchOf(metrics), "streamID", new Ring(tier(size)));
  for (const endpoint of tier(size)) {
    const share = points.filter((p) => p.endpoint === endpoint).length / 30_000;
    expect(Math.abs(share * size - 1)).toBeLessThan(0.1);
  }
});

test("removing a backend moves only its own keys, and the list's order is irrelevant", () => {
  const lists = fc.shuffledSubarray(tier(8), { minLength: 2 });
  fc.assert(
    fc.property(lists, fc.array(fc.integer(), { minLength: 50 }), ([removed, ...kept], hashes) => {
      const [before, after] = [new Ring([removed, ...kept]), new Ring(kept.toReversed())];
      const moved = hashes.filter((hash) => before.endpointFor(hash) !== after.endpointFor(hash));
      expect(moved).toEqual(hashes.filter((hash) => before.endpointFor(hash) === removed));
    }),
  );
});

test.each([
  ["service", (p) => p.resource["service.name"]],
  ["resource", (p) => p.resource["service.name"] + p.resource.zone],
  ["metric", (p) => p.name],
  ["attributes", (p) => p.resource.zone + p.attributes.a],
  ["streamID", (p) => p.resource["service.name"] + p.resource.zone + p.name + p.attributes.a + p.attributes.b],
])("%s keeps equal keys together, whatever the order of tags, and others apart", (key, keyOf) => {
  const tags = range(4).flatMap((n) => [
    { a: `${n >> 1}`, b: `${n & 1}` },
    { b: `${n & 1}`, a: `${n >> 1}` },
  ]);
  const metrics = ["x", "y"].map((name) =>
    counter(
      name,
      tags.map((each) => point(1, each)),
    ),
  );
  const parts = range(4).map((n) => batchOf(metrics, { "service.name": `s${n >> 1}`, zone: `z${n & 1}` }));
  const batch = { resourceMetrics: parts.flatMap(({ resourceMetrics }) => resourceMetrics) };
  const points = routed(batch, key, new Ring(tier(200)), ["zone", "a"]);
  const distinct = (of) => new Set(points.map(of)).size;
  expect(points).toHaveLength(64);
  expect(distinct((p) => keyOf(p) + p.endpoint)).toBe(distinct(keyOf));
  expect(distinct((p) => p.endpoint)).toBeGreaterThan(distinct(keyOf) / 2);
});
