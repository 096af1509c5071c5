import { describe, expect, test } from "vitest";
import { VERSION } from "../../config/package.ts";
import { ValueType } from "../../model/metrics.ts";
import { factory } from "../../processors/metrics-transform/factory.ts";
import {
  batchOf,
  counter,
  exponentialHistogram,
  exponentialValue,
  gauge,
  histogram,
  samples,
  summary,
} from "../support/batches.ts";
import { at, problemsOf, run } from "./run.ts";

const HITS = counter("api.hits", [at(1, { code: "200" }), at(2, { code: "404" }), at(4, { code: "500" })]);
const transform = (config, ...metrics) => run(factory, { transforms: [config].flat() }, batchOf(metrics));
const operate = (metric, ...operations) =>
  transform({ include: metric.descriptor.name, action: "update", operations }, metric);

describe("actions", () => {
  test.each([
    ["${1}_total", "hits_total"],
    ["$what.$0", "hits.api.hits"],
    ["x$1y$$", "x$"],
  ])("update expands %s as Go does", async (template, name) => {
    const config = { include: "^api\\.(?P<what>.*)", match_type: "regexp", action: "update", new_name: template };
    const { points } = await transform(config, HITS, gauge("other", [at(1)]));
    expect(points.map((point) => point.name)).toEqual(["other", name, name, name]);
    expect(points[1].metric.descriptor.statsd).toEqual({ type: "counter" });
  });

  test("a renamed metric merges with the one that has the name, and keeps one descriptor", async () => {
    const input = batchOf([counter("old", [at(1)]), counter("new", [at(2)]), counter("old2", [at(4)])]);
    const transforms = ["old", "old2"].map((include) => ({ include, action: "update", new_name: "new" }));
    const { rows, points } = await run(factory, { transforms }, input, input);
    expect(rows).toEqual(Array(2).fill(["new", {}, 7]));
    expect(points[1].metric.descriptor).toBe(points[0].metric.descriptor);
  });

  test("insert copies the points whose labels match", async () => {
    const config = { include: "hits", match_type: "regexp", action: "insert", new_name: "errors" };
    const { rows } = await transform({ ...config, experimental_match_labels: { code: "^5", none: "^$" } }, HITS);
    expect(rows.map(([name, , value]) => `${name} ${value}`)).toEqual([
      "api.hits 1",
      "api.hits 2",
      "api.hits 4",
      "errors 4",
    ]);
  });

  test("combine turns groups into attributes and aggregates", async () => {
    const config = { include: "^req\\.(?P<verb>\\w+)(\\.x)?", match_type: "regexp", action: "combine" };
    const inputs = Object.entries({ "req.GET": 3, "req.get": 5, "req.put.x": 1 });
    const { rows } = await transform(
      { ...config, new_name: "req", aggregation_type: "max", submatch_case: "lower" },
      ...inputs.map(([name, value]) => gauge(name, [at(value)])),
    );
    expect(rows).toEqual([
      ["req", { verb: "get" }, 5],
      ["req", { verb: "put", $2: ".x" }, 1],
    ]);
  });

  test("group moves metrics to a new resource, where later transforms do not reach", async () => {
    const group = { include: "a", action: "group", group_resource_labels: { team: "web" } };
    const remove = { action: "delete_label_value", label: "k", label_value: "v" };
    const later = { include: ".", match_type: "regexp", action: "update", operations: [remove] };
    const metrics = ["a", "b"].map((name) => counter(name, [at(1, { k: "v" })]));
    const { points } = await transform([group, later], ...metrics);
    expect(points).toMatchObject([{ name: "a", resource: { team: "web" } }]);
  });
});

describe("operations", () => {
  test("add_label leaves an existing value", async () => {
    const add = { action: "add_label", new_label: "v", new_value: "agent {{version}}" };
    const { points } = await operate(gauge("g", [at(1), at(2, { v: "own" })]), add);
    expect(points.map((point) => point.attributes)).toEqual([{ v: `agent ${VERSION}` }, { v: "own" }]);
  });

  test("update_label renames the key and its values, and merges", async () => {
    const actions = ["404", "500"].map((value) => ({ value, new_value: "error" }));
    const update = { action: "update_label", label: "code", new_label: "status", value_actions: actions };
    expect((await operate(HITS, update)).rows).toEqual([
      ["api.hits", { status: "200" }, 1],
      ["api.hits", { status: "error" }, 6],
    ]);
  });

  test("delete_label_value drops and counts", async () => {
    const { points, dropped } = await operate(HITS, {
      action: "delete_label_value",
      label: "code",
      label_value: "404",
    });
    expect([points.map((point) => point.value), dropped("filtered")]).toEqual([[1, 4], 1]);
  });

  test("integers are cut, unless their type is toggled first", async () => {
    const toggle = { action: "toggle_scalar_data_type" };
    const scale = { action: "experimental_scale_value", experimental_scale: 0.5 };
    const values = async (...args) => (await operate(...args)).points.map((point) => point.value);
    expect(await values(HITS, scale)).toEqual([0, 1, 2]);
    expect(await values(HITS, toggle, scale)).toEqual([0.5, 1, 2]);
    const { points } = await operate(gauge("g", [at(-2.7)]), toggle);
    expect(points).toMatchObject([{ value: -2, metric: { descriptor: { valueType: ValueType.INT } } }]);
  });

  test("experimental_scale_value scales every kind of distribution", async () => {
    const scaled = async (build, value, factor) => {
      const scale = { action: "experimental_scale_value", experimental_scale: factor };
      return (await operate(build("t", [at(value)]), scale)).points[0].value;
    };
    const totals = { count: 3, sum: 12, min: 1, max: 8 };
    const explicit = { ...totals, buckets: { boundaries: [2, 4], counts: [2, 0, 1] } };
    expect(await scaled(histogram, explicit, -2)).toEqual({
      ...{ count: 3, sum: -24, min: -16, max: -2 },
      buckets: { boundaries: [-8, -4], counts: [1, 0, 2] },
    });
    expect(await scaled(exponentialHistogram, exponentialValue([3, 70], 4), 8)).toEqual(exponentialValue([24, 560], 4));
    expect(await scaled(summary, { ...totals, quantiles: [{ quantile: 0.5, value: 3 }] }, 10)).toEqual({
      ...{ count: 3, sum: 120, min: 10, max: 80 },
      quantiles: [{ quantile: 0.5, value: 30 }],
    });
  });

  test.each([
    [undefined, 16, 9],
    ["sum", 16, 9],
    ["mean", 4, 9],
    ["min", 1, 9],
    ["max", 10, 9],
    ["count", 4, 1],
    ["median", 2.5, 9],
  ])("aggregate_labels with %s", async (type, many, single) => {
    const points = [...[10, 1, 3, 2].map((value, host) => at(value, { az: "a", host })), at(9, { az: "b" })];
    const operation = { action: "aggregate_labels", label_set: ["az"], aggregation_type: type };
    const { rows, metric } = await operate(gauge("g", points), operation);
    expect(rows).toEqual([
      ["g", { az: "a" }, many],
      ["g", { az: "b" }, single],
    ]);
    expect(metric("otel_statsd_merged_points")).toBe(3);
  });

  test("aggregating keeps each sample", async () => {
    const timer = samples("t", [at(5, { host: "a" }), at(7, { host: "b" })]);
    const { rows } = await operate(timer, { action: "aggregate_labels", aggregation_type: "sum" });
    expect(rows.map(([, , value]) => value)).toEqual([5, 7]);
  });

  test("aggregate_label_values", async () => {
    const operation = { action: "aggregate_label_values", label: "code", aggregated_values: ["404", "500"] };
    expect((await operate(HITS, { ...operation, new_value: "error", aggregation_type: "max" })).rows).toEqual([
      ["api.hits", { code: "200" }, 1],
      ["api.hits", { code: "error" }, 4],
    ]);
  });
});

test.each([
  [{ action: "insert" }, "insert needs new_name"],
  [{ action: "combine", new_name: "b" }, "combine needs aggregation_type"],
  [{ action: "group" }, "group needs group_resource_labels"],
  [{ action: "update", match_type: "regexp", include: "(" }, "transforms.0.include: is not an RE2"],
  [
    { action: "update", operations: [{ action: "add_label", new_label: "a" }] },
    "operations.0: add_label needs new_value",
  ],
  [{ action: "update", operations: [{ action: "experimental_scale_value" }] }, "needs experimental_scale"],
])("refuses %j", (config, problem) => {
  expect(problemsOf(factory, { transforms: [{ include: "a", ...config }] })).toContain(problem);
});
