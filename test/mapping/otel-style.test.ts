/** `style: otel`, the keys that retype a line, units, and the warning about hidden rules. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { check } from "../../config/check.ts";
import { describeProblem } from "../../config/error.ts";
import { DataPointType } from "../../model/metrics.ts";
import { receiverSchema } from "../../receiver/main/config/schema.ts";
import { loadRules } from "../../receiver/main/rules/load.ts";
import { RuleMatcher } from "../../receiver/worker/mapping/matcher.ts";
import { createIngest, observer, show, shown } from "../receiver/harness.ts";

const otel = (...mappings) => ({ mapping_defaults: { style: "otel" }, mappings });
const load = (config) => loadRules(receiverSchema.parse(config));
const warningsOf = (config) => load(config).warnings.map(describeProblem);
const metricsOf = (config, ...lines) =>
  createIngest(config)
    .send(...lines)
    .flush()
    .map(({ metric }) => metric);

describe("style: otel", () => {
  test("escapes nothing, converts nothing, and needs no name", () => {
    const config = otel(
      { match: "job.*-*_ms", name: "job.run-time", labels: { "job.kind": "$1", id: "$2" } },
      { match: "out|80||*.rq" },
      { match: "debug.*", action: "drop" },
    );
    const lines = ["job.a-b-7_ms:1500|ms|#k.k:v", "out|80||cart.rq:1|c", "debug.x:1|c"];
    expect(shown(lines, { ...config, prefix: "p.", unmapped: "drop" })).toEqual([
      "p.job.run-time{id=7,job.kind=a-b,k.k=v} 1500",
      "p.out|80||cart.rq 1",
    ]);
  });

  test("a rule's style wins over that of the defaults, and unmapped names keep theirs", () => {
    const config = { ...otel({ match: "a.b", name: "x", style: "statsd_exporter" }), unmapped: "statsd_exporter" };
    expect(shown(["a.b:0.5|c|#k.k:v", "c.d:1|c"], config)).toEqual(["c_d 1", "x{k_k=v} 0.5"]);
  });

  test("counters follow counter_type, and observers timer_histogram_mapping unless the rule has its own", () => {
    const mappings = [
      { match: "own", style: "otel", observer_type: "histogram", histogram_options: { buckets: [100] } },
      { match: "*", style: "otel" },
    ];
    const config = { mappings, mapping_defaults: { observer_type: "summary" }, ...observer("histogram") };
    const [own, plain, counter] = metricsOf(config, "own:50|ms", "plain:50|ms", "n:1.25|c");
    expect(own.dataPoints[0].value).toMatchObject({ sum: 50, buckets: { boundaries: [100] } });
    expect([plain.dataPointType, counter.dataPoints[0].value]).toEqual([DataPointType.EXPONENTIAL_HISTOGRAM, 1]);
  });

  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 5 });
  const globs = fc.array(text("a", "b", "*", "*", "."), { minLength: 1, maxLength: 5 });
  const asRegex = (glob) => new RegExp(`^${glob.replaceAll(".", "\\.").replaceAll("*", "([^.]*)")}$`);

  test("any globs match and capture as the same regexes do, and a hidden one never applies", () => {
    fc.assert(
      fc.property(globs, fc.array(text("a", "b", "."), { size: "medium" }), (patterns, names) => {
        const { ruleSet, warnings } = load(otel(...patterns.map((match, i) => ({ match, name: `${i}:$1,$2,$3` }))));
        const hidden = warnings.filter(({ path }) => path[2] === "match").map(({ path }) => path[1]);
        const matcher = new RuleMatcher(ruleSet);
        for (const name of names) {
          const first = patterns.findIndex((glob) => asRegex(glob).test(name));
          const [, a = "", b = "", c = ""] = asRegex(patterns[first] ?? "").exec(name) ?? [];
          expect(matcher.match(name, "gauge")?.name).toBe(first === -1 ? undefined : `${first}:${a},${b},${c}`);
          expect(hidden).not.toContain(first);
        }
      }),
    );
  });
});

describe("as", () => {
  const values = (rule, type, intervals, more = {}) => {
    const statsd = createIngest({ ...otel({ match: "m", ...rule }), ...more });
    const flushes = intervals.map((sent) => statsd.send(...sent.map((value) => `m:${value}|${type}`)).flush());
    expect(statsd.rejected()).toEqual({});
    return flushes.flat().map(({ value }) => value);
  };

  test.each(["c", "g", "c|@0.5"])("cumulative counts the rises of |%s, and a fall as a restart", (type) => {
    expect(values({ as: "cumulative" }, type, [[40], [40, 45, 50], [50], [3, 4]])).toEqual([0, 10, 0, 4]);
  });

  test("updown keeps a total that may fall, even among monotonic counters", () => {
    expect(values({ as: "updown" }, "c", [["+3", -2], [1], [-5]], { is_monotonic_counter: true })).toEqual([1, 2, -3]);
  });

  test("gauge takes a sign for a change only on a line sent as a gauge", () => {
    expect(["c", "ms", "g"].flatMap((type) => values({ as: "gauge" }, type, [[5, -2]]))).toEqual([-2, -2, 3]);
  });

  test("counter adds up any numbers, even of a disabled type, and leaves a set alone", () => {
    const sums = ["g", "kv", "ms|@0.5", "s"].map((type) =>
      values({ as: "counter" }, type, [[5, 4]], observer("disabled")),
    );
    expect(sums.flat()).toEqual([9, 9, 18, 2]);
  });

  test("metric_type names the new type, in statsd_exporter's style too", () => {
    const config = { mappings: [{ match: "a", name: "b", as: "gauge" }], enable_metric_type: true };
    expect(shown(["a:3|c", "a:4|c"], config)).toEqual(["b{metric_type=gauge} 4"]);
  });

  test.each([
    ["last", [5, 7]],
    ["min", [1, 7]],
    ["max", [9, 7]],
    ["mean", [5, 7]],
  ])("gauge_value: %s", (gauge_value, expected) => {
    expect(values({ gauge_value }, "g", [[9, 1, 5], [7]])).toEqual(expected);
  });
});

test("a rule's unit comes first, then its conversion, then timer_unit", () => {
  const rules = [
    { match: "own", unit: "s", scale: 0.001 },
    { match: "scaled", scale: 2 },
    { match: "seconds", name: "seconds", style: "statsd_exporter" },
    { match: "ruled" },
  ];
  const lines = [...rules.map(({ match }) => `${match}:1|ms`), "plain:1|ms", "size:1|h", "n:1|c"];
  const units = metricsOf({ ...otel(...rules), timer_unit: "ms" }, ...lines).map(({ descriptor }) => [
    descriptor.name,
    descriptor.unit,
  ]);
  expect(Object.fromEntries(units)).toEqual({
    own: "s",
    scaled: "",
    seconds: "s",
    ruled: "ms",
    plain: "ms",
    size: "",
    n: "",
  });
});

test("aggregates has the Datadog Agent's defaults, and applies to the mapped name", () => {
  const statsd = createIngest({ ...otel({ match: "t", name: "db.time" }), ...observer("aggregates") });
  expect(statsd.send("t:10:20:60|ms").flush().map(show).sort()).toEqual(
    ["95percentile 60", "avg 30", "count 3", "max 60", "median 20"].map((point) => `db.time.${point}`),
  );
});

describe("warnings and errors", () => {
  const regex = (match, more = {}) => ({ match, match_type: "regex", ...more });
  const only = (match_metric_type) => ({ match: "a", match_metric_type });

  test.each([
    [[{ match: "a.*" }, { match: "a.b" }], 1, "a.*"],
    [[{ match: "a.*_ms" }, { match: "a.db_*_ms", match_metric_type: "gauge" }], 1, "a.*_ms"],
    [[only("counter"), only("gauge"), only("observer"), { match: "a" }], 3, "a"],
    [[regex("a+"), regex("a+")], 1, "a+"],
    [[regex("^(.*)$"), regex("b")], 1, "^(.*)$"],
    [[regex("^a\\.b$"), { match: "*.b" }], 0, "*.b"],
  ])("of %j, rule %i is hidden by %s", (rules, index, winner) => {
    expect(warningsOf(otel(...rules))).toEqual([
      expect.stringContaining(`mappings.${index}.match: never applies: the rule "${winner}" (mappings.`),
    ]);
  });

  test.each([
    otel({ match: "a.b" }, { match: "a.*" }, { match: "*.b" }),
    otel(only("counter"), { match: "a" }),
    otel(regex("a"), regex(".", { match_metric_type: "gauge" }), regex("b")),
    {
      mappings: [{ match: "a.*" }, { match: "a.b" }],
      mapping_defaults: { style: "otel", glob_disable_ordering: true },
    },
  ])("rules that only overlap get no warning: %j", (config) => {
    expect(warningsOf(config)).toEqual([]);
  });

  test("running totals that would merge get a warning", () => {
    const rule = { match: "w.*.n", name: "n", as: "cumulative" };
    expect(warningsOf(otel(rule))).toEqual([expect.stringContaining("mappings.0.as: needs each running total")]);
    expect(warningsOf(otel({ ...rule, labels: { worker: "$1" } }))).toEqual([]);
  });

  test.each([
    [{ mappings: [{ match: "a" }] }, "name: is required, unless the rule has style: otel"],
    [{ mappings: [{ match: "a_*", name: "a" }] }, "use style: otel"],
    [otel({ match: "a", as: "updown", gauge_value: "max" }), "gauge_value: is for gauges"],
  ])("%j is an error", (config, message) => {
    expect(() => load(config)).toThrow(message);
  });

  test.each([
    ["histogram", { histogram: { explicit: [1, 2] } }, "[{matcher_pattern"],
    ["histogram", { histogram: { explicit_buckets: [1, 2] } }, "[{matcher_pattern"],
    ["histogram", { histogram: { explicit_buckets: { buckets: [1] } } }, "[{matcher_pattern"],
    ["summary", { aggregates: { percentiles: [99] } }, "needs observer_type: aggregates"],
    ["aggregates", { aggregates: { statistics: [], percentiles: [] } }, "names no statistic"],
  ])("the observer %s with %j is one error", (observer_type, options, message) => {
    const timer_histogram_mapping = [{ statsd_type: "timer", observer_type, ...options }];
    expect(check(receiverSchema, { timer_histogram_mapping }).problems).toEqual([
      expect.objectContaining({ message: expect.stringContaining(message) }),
    ]);
  });
});
