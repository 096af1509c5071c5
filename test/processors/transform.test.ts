import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DataPointType, Temporality, ValueType } from "../../model/metrics.ts";
import { splitBatch } from "../../model/split.ts";
import { factory } from "../../processors/transform/factory.ts";
import { batchOf, counter, gauge, summary } from "../support/batches.ts";
import { at, problemsOf, run } from "./run.ts";

const TAGS = { code: "200", path: "/v2/users/17" };
const HITS = counter("api.hits", [at(7, TAGS)]);
const TIMES = summary("t", [at({ count: 3, sum: 9.5, quantiles: [] })]);
const group = (context, statements, more = {}) => ({
  metric_statements: [{ context, statements: [statements].flat(), ...more }],
});
/** The second pass answers from the caches, and must give the same. */
async function transform(config, ...metrics) {
  const input = batchOf(metrics, { region: "eu" });
  const twice = await run(factory, config, input, input);
  const half = twice.points.length / 2;
  expect(twice.points.slice(half)).toEqual(twice.points.slice(0, half));
  return { ...twice, points: twice.points.slice(half), rows: twice.rows.slice(half) };
}

describe("in the datapoint context", () => {
  test.each([
    ['Concat([resource.attributes["region"], 1, 2.5, true, nil], "-")', "eu-1-2.5-true-<nil>"],
    ['Split(attributes["path"], "/")[2]', "users"],
    ['Split("é€", "")', ["é", "€"]],
    ['Substring(attributes["path"], 1, 2)', "v2"],
    ['Substring("aéb", 0, 2)', "a"],
    ['ConvertCase("HTTPServer2xx.rate", "snake")', "http_server_2_xx_rate"],
    ['ConvertCase("http_server.2xx", "camel")', "HttpServer2Xx"],
    ['ExtractPatterns(attributes["path"], "^/(?P<v>v\\\\d)")["v"]', "v2"],
    ['Int(attributes["code"]) / 30', 6],
    ['Double(attributes["code"]) / 80', 2.5],
    ["-(1 + 2) * 3 - value_int", -16],
    ['String({"b": [1], "a": nil})', '{"a":null,"b":[1]}'],
    ['Len("é") + Len(attributes)', 4],
    ['HasPrefix(metric.name, "api") and not HasSuffix(metric.name, "x")', true],
    ['SHA256("abc")', "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"],
    ['attributes["constructor"]', undefined],
  ])("%s is %j", async (expression, value) => {
    const { points, logs } = await transform(group("datapoint", `set(attributes["x"], ${expression})`), HITS);
    expect([points[0].attributes.x, logs]).toEqual([value, []]);
  });

  test.each([
    ['set(attributes["code"], nil)', { path: TAGS.path }],
    ['set(attributes, {"__proto__": "x"})', JSON.parse('{"__proto__": "x"}')],
    ['delete_key(attributes, "path")', { code: "200" }],
    ['delete_matching_keys(attributes, "^p")', { code: "200" }],
    ['keep_keys(attributes, ["code", "none"])', { code: "200" }],
    ['keep_matching_keys(attributes, "od")', { code: "200" }],
    ['limit(attributes, 1, ["path"])', { path: TAGS.path }],
    ["truncate_all(attributes, 3)", { code: "200", path: "/v2" }],
    ['merge_maps(attributes, {"code": 1, "n": 2}, "insert")', { ...TAGS, n: 2 }],
    ['merge_maps(attributes, {"code": 1, "n": 2}, "update")', { ...TAGS, code: 1 }],
    ['merge_maps(attributes, resource.attributes, strategy = "upsert")', { ...TAGS, region: "eu" }],
    ['replace_pattern(attributes["path"], "/(\\\\d+)$", "/{${1}}")', { ...TAGS, path: "/v2/users/{17}" }],
    ['replace_pattern(attributes["code"], "0*", "-")', { ...TAGS, code: "-2-" }],
    ['replace_pattern(attributes["none"], "^", "-")', TAGS],
    ['replace_pattern(attributes["path"], "(us)ers", "$1", ToUpperCase, "<%s>")', { ...TAGS, path: "/v2/<US>/17" }],
    ['replace_all_patterns(attributes, "key", "^", "http.")', { "http.code": "200", "http.path": TAGS.path }],
    ['replace_all_patterns(attributes, "value", "\\\\d", "#")', { code: "###", path: "/v#/users/##" }],
    ['replace_match(attributes["path"], "/v?/{users,teams}/*", "list")', { ...TAGS, path: "list" }],
    ['replace_all_matches(attributes, "[!/]*", "x")', { ...TAGS, code: "x" }],
    [['set(cache["p"], Split(attributes["path"], "/"))', 'set(attributes, {"v": cache["p"][1]})'], { v: "v2" }],
    [['set(cache["n"], 2)', 'set(attributes, {"v": value_int * cache["n"]})'], { v: 14 }],
  ])("%s", async (statements, attributes) => {
    const { points, logs } = await transform(group("datapoint", statements), HITS);
    expect([points[0].attributes, logs]).toEqual([attributes, []]);
  });

  test("a change to the metric or the resource applies to the one point, and equal series merge", async () => {
    const input = counter(
      "hits",
      ["200", "500", "503"].map((code) => at(1, { code })),
    );
    const statements = [
      'set(metric.name, "errors")',
      'set(resource.attributes["bad"], true)',
      "keep_keys(attributes, [])",
    ];
    const conditions = ['HasPrefix(attributes["code"], "5")'];
    const { points } = await transform(group("datapoint", statements, { conditions }), input);
    expect(points.map(({ name, value, resource }) => [name, value, resource])).toEqual([
      ["hits", 1, { region: "eu" }],
      ["errors", 2, { region: "eu", bad: true }],
    ]);
  });

  test("setting a value sets its type", async () => {
    const { points } = await transform(group("datapoint", "set(value_double, Double(value_int) / 2)"), HITS);
    expect(points).toMatchObject([{ value: 3.5, metric: { descriptor: { valueType: ValueType.DOUBLE } } }]);
  });

  test("what depends on a series' identity is worked out once", async () => {
    let reads = 0;
    const resource = {
      get region() {
        reads++;
        return "eu";
      },
    };
    const {
      resourceMetrics: [first],
    } = batchOf([counter("hits", [at(1, TAGS)])]);
    const place = { attributes: resource };
    const [{ scope, metrics }] = first.scopeMetrics;
    const flush = (value) => ({
      resourceMetrics: [
        { resource: place, scopeMetrics: [{ scope, metrics: [{ ...metrics[0], dataPoints: [at(value, TAGS)] }] }] },
      ],
    });
    const statements = ['set(attributes["r"], resource.attributes["region"])', "set(value_int, value_int * 2)"];
    const { component, batches } = await run(factory, group("datapoint", statements), flush(1));
    reads = 0;
    await component.consume(flush(5));
    expect([batches[1].resourceMetrics[0].scopeMetrics[0].metrics[0].dataPoints[0].value, reads]).toEqual([10, 0]);
  });
});

describe("in the metric context", () => {
  test("a summary's count and sum become delta sums, which the statements see too", async () => {
    const statements = [
      "extract_count_metric(true)",
      'extract_sum_metric(false, ".sum") where name == "t"',
      "set(description, name)",
    ];
    const { points, logs } = await transform(group("metric", statements), TIMES);
    const delta = { aggregationTemporality: Temporality.DELTA };
    expect(points).toMatchObject([
      {
        name: "t_count",
        value: 3,
        metric: { ...delta, isMonotonic: true, descriptor: { unit: "1", description: "t_count" } },
      },
      { name: "t.sum", value: 9.5, metric: { ...delta, isMonotonic: false } },
      { name: "t" },
    ]);
    expect(logs).toEqual([]);
  });

  test("a copy is not copied again", async () => {
    const { rows } = await transform(group("metric", 'copy_metric(name = Concat([name, "2"], ""))'), HITS);
    expect(rows.map(([name]) => name)).toEqual(["api.hits2", "api.hits"]);
  });

  test("scaling and changing the type", async () => {
    const statements = ['scale_metric(0.5, "s")', 'convert_gauge_to_sum("delta", true)'];
    const { points } = await transform(group("metric", statements), gauge("g", [at(5)]));
    expect(points).toMatchObject([
      { value: 2.5, metric: { dataPointType: DataPointType.SUM, descriptor: { unit: "s" } } },
    ]);
  });

  test("counters that have become gauges still add up when they merge", async () => {
    const config = {
      metric_statements: [
        { statements: ['delete_key(datapoint.attributes, "id")'] },
        { statements: ['convert_sum_to_gauge() where metric.name == "c"'] },
      ],
    };
    const { points } = await transform(config, counter("c", [at(1, { id: "a" }), at(2, { id: "b" })]));
    expect(points).toMatchObject([{ value: 3, metric: { dataPointType: DataPointType.GAUGE } }]);
  });

  test("aggregation covers the whole flush, and later statements see its result", async () => {
    const statements = [
      'aggregate_on_attributes("mean", ["az"]) where name == "g"',
      "scale_metric(10.0)",
      'aggregate_on_attributes("max", [])',
    ];
    const input = batchOf([
      gauge(
        "g",
        [1, 2, 6, 2].map((value, id) => at(value, { az: id < 3 ? "a" : "b", id })),
      ),
    ]);
    expect((await run(factory, group("metric", statements), ...splitBatch(input, 1))).rows).toEqual([["g", {}, 30]]);
  });
});

test("statements on resources and scopes do not hold the flush", async () => {
  const config = { metric_statements: ['set(resource.attributes["a"], 1)', 'set(scope.name, "mine")'] };
  const { batches } = await run(factory, config, { ...batchOf([HITS]), partial: true });
  expect(batches).toMatchObject([
    {
      partial: true,
      resourceMetrics: [{ resource: { attributes: { a: 1 } }, scopeMetrics: [{ scope: { name: "mine" } }] }],
    },
  ]);
});

test.each([
  [undefined, [2, undefined], 0, 1],
  ["silent", [2, undefined], 0, 0],
  ["propagate", [2], 2, 1],
])("error_mode %s", async (mode, numbers, lost, warnings) => {
  const config = { ...group("datapoint", 'set(attributes["n"], Int(attributes["id"]))'), error_mode: mode };
  const { points, dropped, logs } = await transform(
    config,
    counter("c", [at(1, { id: "2" }), at(1, { id: "secret" })]),
  );
  expect([points.map((point) => point.attributes.n), dropped("ottl_error"), logs.length]).toEqual([
    numbers,
    lost,
    warnings,
  ]);
  expect(JSON.stringify(logs)).not.toContain("secret");
});

test.each([
  [
    group("datapoint", "flatten(attributes)"),
    /^metric_statements.0.statements.0: .*the editor flatten is not supported/,
  ],
  [{ metric_statements: ["set(metric.unit, Now())"] }, /^metric_statements.0: .*the function Now is not supported/],
  [group("datapoint", "set(time_unix_nano, 0)"), /path datapoint.time_unix_nano is not supported/],
  [group("metric", "set(type, 1)"), /metric.type cannot be changed/],
  [group("datapoint", 'set(attributes["a"]["b"], 1)'), /cannot be changed below its first key/],
  [group("datapoint", 'set(attributes["a"], {"b": 1})'), /an attribute can hold only/],
  [group("metric", "set(name)"), /the arguments of set are \(target, value\)/],
  [group("metric", 'set(name, "a") when true'), /expected where or the end but found when/],
  [group("metric", 'replace_pattern(name, unit, "")'), /the pattern must be written out/],
  [group("metric", 'aggregate_on_attributes("avg")'), /must be one of "sum", "mean"/],
  [group("datapoint", "convert_sum_to_gauge()"), /group of its own with context: metric/],
  [group("resource", 'set(metric.name, "a")'), /use the metric context/],
  [group("metric", [], { conditions: ["name"] }), /conditions.0: .*expected a comparison/],
  [{ metric_statements: ['set(name, "a")'] }, /needs its context in front/],
  [{ metric_statements: ['set(metric.name, "a")', { statements: [] }] }, /cannot stand before a group/],
])("refuses %j", (config, problem) => {
  expect(problemsOf(factory, config)).toMatch(problem);
});

test("statements for other signals are not read", () => {
  expect(problemsOf(factory, { trace_statements: ["nonsense"], log_statements: [{ context: "log" }] })).toBe("");
});

test("any statement is refused with a reason, or runs without losing a point", async () => {
  const paths = ["attributes", 'attributes["code"]', "metric.name", "value_int", "cache", "resource.attributes"];
  const atom = fc.constantFrom(...paths, '"a"', '""', "0", "1.5", "nil", "true", '["a"]', '{"a": [nil]}', '"key"');
  const call = (names, argument) =>
    fc
      .tuple(fc.constantFrom(...names), fc.array(argument, { minLength: 1, maxLength: 3 }))
      .map(([name, args]) => `${name}(${args})`);
  const value = fc.oneof(atom, atom, call(["Int", "Len", "Split", "Concat", "Substring", "String", "Trim"], atom));
  const statement = call(["set", "set", "delete_key", "keep_keys", "truncate_all", "replace_pattern", "limit"], value);
  const property = fc.asyncProperty(statement, async (text) => {
    const config = group("datapoint", text);
    if (problemsOf(factory, config) === "")
      expect((await run(factory, config, batchOf([HITS]))).points).toHaveLength(1);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});
