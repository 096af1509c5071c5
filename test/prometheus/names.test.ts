import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalFloat, plainFloat, shortFloat } from "../../exporters/prometheus/numbers.ts";
import { formatLabels, parseLabels } from "../../exporters/prometheus/store/label-text.ts";
import { labelName, metricName } from "../../exporters/prometheus/store/names.ts";

const RULES = { namespace: "", suffixes: true, charset: "legacy", strictUnderscores: false };

test.each([
  ["api.total.hits", "", "counter", {}, "api_hits_total"],
  ["2xx--rate", "", "gauge", {}, "_2xx_rate"],
  ["a__b:c", "", "gauge", {}, "a_b:c"],
  ["latency", "ms", "histogram", {}, "latency_milliseconds"],
  ["bytes.in", "By/s", "gauge", {}, "bytes_in_per_second"],
  ["sent", "By", "counter", {}, "sent_bytes_total"],
  ["ratio.of.cpu", "1", "gauge", {}, "of_cpu_ratio"],
  ["jobs", "{job}/h", "gauge", {}, "jobs_per_hour"],
  ["x", "constructor", "gauge", {}, "x_constructor"],
  ["5xx", "", "counter", { namespace: "my.app" }, "my_app_5xx_total"],
  ["a__b..c", "s", "counter", { suffixes: false }, "a__b_c"],
  ["a.b", "s", "counter", { charset: "utf8" }, "a.b_seconds_total"],
  ["a.b_seconds_total", "s", "counter", { charset: "utf8" }, "a.b_seconds_total"],
  ["é.b", "s", "counter", { charset: "utf8", suffixes: false }, "é.b"],
  ["é.b", "", "counter", { charset: "underscores" }, "__b_total"],
  ["запросы", "", "counter", {}, undefined],
])("%s with unit '%s' as a %s under %j is %s", (name, unit, kind, rules, expected) => {
  expect(metricName({ name, unit }, kind, { ...RULES, ...rules })).toBe(expected);
});

test("a final name keeps its underscores and gets no suffix", () => {
  const descriptor = { name: "_5xx_edge__total_n", unit: "s", statsd: { type: "counter", finalName: true } };
  expect(metricName(descriptor, "counter", RULES)).toBe("_5xx_edge__total_n");
});

test.each([
  ["http.status", "http_status", "http_status"],
  ["a..b", "a__b", "a_b"],
  ["1st", "key_1st", "key_1st"],
  ["_x", "_x", "key_x"],
  ["__name__", "key__name__", "key_name_"],
  ["", "key_", "key_"],
])("the tag %j is scraped as %s and written as %s", (key, scraped, written) => {
  expect(labelName(key, RULES)).toBe(scraped);
  expect(labelName(key, { ...RULES, strictUnderscores: true })).toBe(written);
});

test("label text reads back as it was written", () => {
  const text = fc.string({ unit: fc.constantFrom(...'a_n\\"\n\r,={} é😀'), minLength: 1 });
  fc.assert(
    fc.property(fc.uniqueArray(fc.tuple(text, text), { selector: ([name]) => name }), (labels) => {
      expect(parseLabels(formatLabels(labels))).toEqual(labels.toSorted(([a], [b]) => (a < b ? -1 : 1)));
    }),
  );
});

test.each([
  [0.005, "0.005", "0.005", "0.005"],
  [10, "10", "10.0", "10"],
  [0.00001, "1e-05", "1e-05", "0.00001"],
  [-2.5e-7, "-2.5e-07", "-2.5e-07", "-0.00000025"],
  [1048576, "1.048576e+06", "1.048576e+06", "1048576"],
  [1.5e21, "1.5e+21", "1.5e+21", "1500000000000000000000"],
])("the bound %d is spelled as Go spells it", (bound, text, openMetrics, written) => {
  expect([shortFloat(bound), canonicalFloat(bound), plainFloat(bound)]).toEqual([text, openMetrics, written]);
});
