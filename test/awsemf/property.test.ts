import fc from "fast-check";
import { expect, test } from "vitest";
import { countPoints } from "../../model/metrics.ts";
import * as build from "../support/batches.ts";
import { extractMetrics } from "../support/emf.ts";
import { convert } from "./convert.ts";

const NOW = Math.floor(Date.now() / 1000);
const total = (values) => values.reduce((a, b) => a + b, 0);

const text = fc.oneof(
  fc.constantFrom(
    "a",
    "b",
    "a_",
    "",
    " ",
    ":",
    "_aws",
    "Version",
    "OTelLib",
    "quantile",
    "__proto__",
    "pod",
    '"\n',
    "\ud800",
  ),
  fc.string({ unit: "binary", maxLength: 4 }),
  fc
    .tuple(fc.constantFrom("x", "é"), fc.constantFrom(250, 255, 256, 1025))
    .map(([unit, length]) => unit.repeat(length)),
);
const wide = Object.fromEntries(Array.from({ length: 33 }, (_, i) => [`k${i}`, "v"]));
const attributes = fc.oneof(
  { weight: 9, arbitrary: fc.array(fc.tuple(text, text), { maxLength: 3 }).map(Object.fromEntries) },
  { weight: 1, arbitrary: fc.constant(wide) },
);

/** Whole numbers, so that totals are exact in any order. */
const observations = fc
  .tuple(fc.integer({ min: 1, max: 1000 }), fc.constantFrom(1, 1, 2, 150))
  .map(([step, length]) => Array.from({ length }, (_, i) => step * (i + 1)));

function totalsOf(values) {
  return { count: values.length, sum: total(values), min: values[0], max: values.at(-1) };
}

function explicitValue(values) {
  const low = values.filter((value) => value <= 500).length;
  return { ...totalsOf(values), buckets: { boundaries: [500], counts: [low, values.length - low] } };
}

/** Each turns observations into the values of points. */
const KINDS = [
  [build.counter, (values) => values],
  [build.gauge, (values) => [...values, Number.NaN]],
  [build.samples, (values) => [...values, 2 ** 400]],
  [build.histogram, (values) => [explicitValue(values)]],
  [build.exponentialHistogram, (values) => [build.exponentialValue(values, 5)]],
  [build.summary, (values) => [{ ...totalsOf(values), quantiles: [] }]],
];

const metric = fc.record({
  kind: fc.constantFrom(...KINDS),
  name: text,
  unit: fc.constantFrom("", "ms", "furlong"),
  copies: fc.oneof({ weight: 30, arbitrary: fc.constant(1) }, { weight: 1, arbitrary: fc.constant(101) }),
  series: fc.array(fc.tuple(attributes, observations, fc.constantFrom(0, 0, 1, 90_000)), { maxLength: 3 }),
});

function toMetrics({ kind: [builder, toValues], name, unit, copies, series }) {
  const points = series.flatMap(([tags, values, age]) => toValues(values).map((v) => build.point(v, tags, NOW - age)));
  return Array.from({ length: copies }, (_, i) => builder(i === 0 ? name : name + i, points, { unit }));
}

const config = fc.record({
  dimension_rollup_option: fc.constantFrom(
    "ZeroAndSingleDimensionRollup",
    "SingleDimensionRollupOnly",
    "NoDimensionRollup",
  ),
  otel_lib: fc.constantFrom(undefined, "", "é"),
  log_group_name: fc.constantFrom("", "{PodName}"),
  log_stream_name: fc.constantFrom("", "{PodName}"),
  metric_declarations: fc.constantFrom(
    [],
    [{ metric_name_selectors: [""], dimensions: [[], ["a"], ["a", "b"], [""]] }],
  ),
  resource_to_telemetry_conversion: fc.record({ enabled: fc.boolean() }),
});

test("any batch gives valid documents with exact totals, and every point is sent or counted", () => {
  const resource = fc.record({ "service.name": text, a: text }, { requiredKeys: [] });
  fc.assert(
    fc.property(config, resource, fc.array(metric, { maxLength: 5 }), (settings, resourceAttributes, metrics) => {
      const batch = build.batchOf(metrics.flatMap(toMetrics), resourceAttributes);
      const { documents, sentPoints, dropped, metrics: extracted } = convert(settings, batch);
      const invalid = build.pointsOf(batch).filter(({ value }) => Number.isNaN(value) || value === 2 ** 400).length;
      expect([sentPoints, dropped()]).toEqual([countPoints(batch) - invalid, invalid]);

      const directives = documents.flatMap((document) => document._aws.CloudWatchMetrics.map((d) => [d, document]));
      const values = directives.flatMap(([{ Metrics }, document]) => Metrics.flatMap(({ Name }) => document[Name]));
      const sent = metrics.flatMap(({ copies, series }) => series.map(([, observed]) => copies * total(observed)));
      expect(total(values.map((value) => value.Sum ?? value))).toBe(total(sent));
      expect(extracted).toHaveLength(total(directives.map(([d]) => d.Metrics.length * d.Dimensions.length)));
      for (const [{ Dimensions }] of directives) expect(new Set(Dimensions.map(String)).size).toBe(Dimensions.length);
    }),
  );
});

test.each([
  ["101 metrics", { Metrics: Array.from({ length: 101 }, () => ({ Name: "m" })) }, {}],
  ["an empty unit", { Metrics: [{ Name: "m", Unit: "" }] }, {}],
  ["no dimension set", { Dimensions: [] }, {}],
  ["an empty dimension", {}, { k: "" }],
  ["a numeric dimension", {}, { k: 1 }],
  ["101 values", {}, { m: Array(101).fill(1) }],
  ["a value out of range", {}, { m: 2 ** 361 }],
])("the mock extracts nothing from a document with %s", (_, directive, root) => {
  const valid = { Namespace: "n", Dimensions: [["k"]], Metrics: [{ Name: "m" }] };
  const extract = (changes, members) =>
    extractMetrics(
      JSON.stringify({
        _aws: { Timestamp: 1, CloudWatchMetrics: [{ ...valid, ...changes }] },
        k: "v",
        m: 1,
        ...members,
      }),
    );
  expect(extract({}, {}).metrics).toHaveLength(1);
  expect(extract(directive, root)).toMatchObject({ metrics: [], errors: [expect.any(String)] });
});
