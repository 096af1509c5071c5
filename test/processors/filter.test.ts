import fc from "fast-check";
import { expect, test } from "vitest";
import { factory } from "../../processors/filter/factory.ts";
import { parseCondition } from "../../processors/ottl/parser.ts";
import { OttlError } from "../../processors/ottl/values.ts";
import { batchOf, counter, gauge, summary } from "../support/batches.ts";
import { at, problemsOf, run, together } from "./run.ts";

const INPUT = together(
  batchOf(
    [
      counter("api.hits", [at(1, { id: "a", env: "dev" }), at(20, { id: "b", env: "prod" })]),
      gauge("api.depth", [at(0.5, { id: "c" })]),
    ],
    { region: "eu" },
  ),
  batchOf([summary("db.time", [at({ count: 3, sum: 9, quantiles: [] }, { id: "d", env: "" })])]),
);
const conditions = (...list) => ({ metric_conditions: list });

test.each([
  [{}, ""],
  [{ metrics: { include: { match_type: "strict", metric_names: ["api.hits", "db"] } } }, "cd"],
  [{ metrics: { exclude: { match_type: "regexp", metric_names: ["time", "^depth"] } } }, "d"],
  [{ metrics: { include: { match_type: "regexp", resource_attributes: [{ key: "region", value: "^e" }] } } }, "d"],
  [{ metrics: { exclude: { match_type: "strict", resource_attributes: [{ key: "region" }] } } }, "abc"],
  [{ metrics: { metric: ['name == "api.hits"', "type == METRIC_DATA_TYPE_SUMMARY"] } }, "abd"],
  [{ metrics: { metric: ['IsMatch(name, "^api\\\\.") and not (type == METRIC_DATA_TYPE_SUM)'] } }, "c"],
  [{ metrics: { metric: ['HasAttrKeyOnDatapoint("env")'] } }, "abd"],
  [{ metrics: { metric: ['HasAttrOnDatapoint("env", "dev")'] } }, "a"],
  [{ metrics: { resource: ['attributes["region"] == nil'] } }, "d"],
  [{ metrics: { datapoint: ['metric.name == "api.hits" and attributes["env"] != "dev"'] } }, "b"],
  [{ metrics: { datapoint: ['attributes["constructor"] != nil'] } }, ""],
  [{ metrics: { datapoint: ["value_int >= 20", "value_double == 0.5", "count > 2"] } }, "bcd"],
  [conditions('datapoint.attributes["env"] == "" or resource.attributes["region"] == "eu" and false'), "d"],
  [conditions('IsMatch(datapoint.attributes["env"], ".*")'), "abd"],
  [conditions('datapoint.attributes["id"] > 1'), ""],
  [conditions('IsMatch(scope.name, "statsdreceiver$") == true'), "abcd"],
  [conditions({ context: "datapoint", error_mode: "silent", conditions: ["value_int == 1"] }), "a"],
  [conditions("(datapoint.value_int + 1) / 2 == 10"), "b"],
  [conditions('Len(datapoint.attributes["env"]) < 4'), "ad"],
  [{ ...conditions('Len(datapoint.attributes["env"]) < 4'), error_mode: "propagate" }, "acd"],
  [
    { ...conditions('metric.name != "api.depth" and Len(datapoint.attributes["env"]) > 3'), error_mode: "propagate" },
    "b",
  ],
  [{ logs: { log_record: ["true"] }, traces: { span: ["true"] } }, ""],
])("%j drops %j", async (config, ids) => {
  // The second pass answers from the caches.
  const { points, dropped } = await run(factory, config, INPUT, INPUT);
  const kept = [..."abcd"].filter((id) => !ids.includes(id));
  expect(points.map((point) => point.attributes.id)).toEqual([...kept, ...kept]);
  expect(dropped("filtered")).toBe(2 * ids.length);
});

test("an emptied batch still ends its interval", async () => {
  const { batches } = await run(factory, conditions("true"), { ...INPUT, partial: true }, INPUT);
  expect(batches).toEqual([{ resourceMetrics: [], partial: true }, { resourceMetrics: [] }]);
});

test("judges a series' identity once, and its value each time", async () => {
  let reads = 0;
  const attributes = {
    get env() {
      reads++;
      return "dev";
    },
  };
  const config = conditions('IsMatch(datapoint.attributes["env"], "dev") and datapoint.value_int == 0');
  const flushes = [0, 1, 0].map((value) => batchOf([counter("hits", [at(value, attributes)])]));
  const { points } = await run(factory, config, ...flushes);
  expect([points.map((point) => point.value), reads]).toEqual([[1], 1]);
});

test.each([
  [conditions("FNV(metric.name) > 3"), /^metric_conditions.0: .*`FNV.*function FNV is not supported; use .*IsMatch/],
  [conditions("datapoint.time_unix_nano > 3"), /path datapoint.time_unix_nano is not supported; use .*datapoint.sum/],
  [conditions('name == "x"'), /name needs its context/],
  [conditions("datapoint.value_int + 1"), /expected a comparison .* but found the end/],
  [conditions("metric.name == 'x'"), /expected a path or a value but found '/],
  [conditions('IsMatch(metric.name, "(")'), /pattern is not an RE2/],
  [conditions('IsMatch(metric.name, "a\\.b")'), /write a backslash as \\\\/],
  [{ metrics: { metric: ["datapoint.value_int > 1"] } }, /^metrics.metric.0: .*use the datapoint context/],
  [{ metrics: { include: { match_type: "expr" } } }, /expr is not supported: write the expressions as OTTL/],
  [{ metrics: { include: { match_type: "regexp", metric_names: ["("] } } }, /metric_names.0: is not an RE2/],
  [{ ...conditions("true"), metrics: { metric: ["true"] } }, /forms cannot be mixed/],
])("refuses %j", (config, problem) => {
  expect(problemsOf(factory, config)).toMatch(problem);
});

test("any text either parses or is refused with a reason", () => {
  const words = ["(", ")", "not", "and", "or", "==", "<", "nil", "true", "1", '"x"', '"', ",", "[", "]", "IsMatch"];
  const text = fc.array(fc.constantFrom(...words, "name", "attributes", "constructor")).map((list) => list.join(" "));
  fc.assert(
    fc.property(text, (condition) => {
      try {
        parseCondition(condition, "datapoint");
        return true;
      } catch (error) {
        return error instanceof OttlError;
      }
    }),
    { examples: [["(".repeat(50_000)]] },
  );
});
