import { expect, test } from "vitest";
import { factory as attributes } from "../../processors/attributes/factory.ts";
import { factory as batch } from "../../processors/batch/factory.ts";
import { factory as filter } from "../../processors/filter/factory.ts";
import { factory as metricsTransform } from "../../processors/metrics-transform/factory.ts";
import { factory as resource } from "../../processors/resource.ts";
import { factory as transform } from "../../processors/transform/factory.ts";
import { recordingContext } from "../support/context.ts";

/** The first of the processors, each of which feeds the next. */
function chain(processors, next = recordingContext("end").context.next) {
  return processors.reduceRight(
    (later, [factory, config]) =>
      factory.create(factory.schema.parse(config), { ...recordingContext(factory.type).context, next: later }),
    next,
  );
}

function deleted(processors, type = "counter") {
  const { keys, allBut } = chain(processors).deletedAttributes(type);
  return `${allBut ? "all but " : ""}${keys.toSorted().join(" ")}`;
}

const remove = (key) => ({ action: "delete", key });
const actions = (...list) => [attributes, { actions: list }];
const LATER = actions(remove("id"), remove("user"));
const ONLY_API = { include: { match_type: "strict", metric_names: ["api"] } };
const operations = (list, include = "^(.*)$") => [
  metricsTransform,
  { transforms: [{ include, match_type: "regexp", action: "update", operations: list }] },
];
const inContext = (context, ...statements) => [transform, { metric_statements: [{ context, statements }] }];
const onPoints = (...statements) => inContext("datapoint", ...statements);
const drop = (condition) => [filter, { metric_conditions: [condition] }];
const DELETE_ID = 'delete_key(attributes, "id")';
const keepEnv = (type) => ({ action: "aggregate_labels", label_set: ["env"], aggregation_type: type });

test.each([
  ["a deletion", [LATER], "id user"],
  ["a copy first", [actions({ action: "insert", key: "b", from_attribute: "id" }), LATER], "user"],
  ["a copy afterwards", [LATER, actions({ action: "insert", key: "b", from_attribute: "id" })], "id user"],
  ["an extraction", [actions({ action: "extract", key: "id", pattern: "(?P<a>.)" }, remove("id"))], ""],
  ["a hash of the same key", [actions({ action: "hash", key: "id" }, remove("id"))], "id"],
  ["a pattern", [actions({ action: "delete", pattern: "^id$" })], ""],
  ["some metrics only", [[attributes, { ...ONLY_API, actions: [remove("host")] }], LATER], "id user"],
  ["batch and resource", [[batch, {}], [resource, { attributes: [remove("x")] }], LATER], "id user"],
  ["a sum over all metrics", [operations([keepEnv("sum")])], "all but env"],
  ["a sum over some", [operations([keepEnv("sum")], "^api")], ""],
  ["a mean", [operations([keepEnv("mean")]), LATER], ""],
  ["a label's value", [operations([{ action: "delete_label_value", label: "id" }]), LATER], "user"],
  ["a filter on a name", [drop('metric.name == "a"'), LATER], "id user"],
  ["a filter on the tag", [drop('HasAttrKeyOnDatapoint("id")'), LATER], "user"],
  ["a filter on all tags", [drop("Len(datapoint.attributes) > 3"), LATER], ""],
  ["a filter on values", [drop("datapoint.value_int > 3"), LATER], ""],
  ["delete_key", [onPoints("truncate_all(attributes, 9)", DELETE_ID, "limit(attributes, 1, [])")], "id"],
  ["delete_key after limit", [onPoints("limit(attributes, 1, [])", DELETE_ID)], ""],
  ["delete_key with a condition", [onPoints(`${DELETE_ID} where metric.name == "a"`)], ""],
  ["delete_key on the resource", [inContext("resource", DELETE_ID)], ""],
  ["delete_key before a value", [onPoints(DELETE_ID, "set(value_int, 1)")], ""],
  ["keep_keys", [onPoints('set(attributes["a"], attributes["b"])', 'keep_keys(attributes, ["a"])')], "all but a b"],
  ["a computed key", [onPoints('set(attributes["a"], attributes[metric.name])'), LATER], ""],
  ["aggregate_on_attributes", [inContext("metric", 'aggregate_on_attributes("sum", ["env"])')], "all but env"],
  ["a change of type", [inContext("metric", "convert_sum_to_gauge()"), LATER], ""],
  ["rounding", [operations([{ action: "experimental_scale_value", experimental_scale: 0.5 }]), LATER], ""],
])("%s", (_, processors, expected) => {
  expect(deleted(processors)).toBe(expected);
});

test("a sum of gauges or sets needs every series", () => {
  const answers = ["gauge", "set", "timing"].map((type) => deleted([operations([keepEnv("sum")])], type));
  expect(answers).toEqual(["", "", "all but env"]);
});
