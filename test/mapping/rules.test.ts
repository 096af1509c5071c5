import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { DataPointType } from "../../model/metrics.ts";
import { Mapper } from "../../receiver/worker/mapping/mapper.ts";
import { RuleMatcher } from "../../receiver/worker/mapping/matcher.ts";
import { createIngest, ingestSettings, observer, show, shown } from "../receiver/harness.ts";

const glob = (match, name, more = {}) => ({ match, name, ...more });
const regex = (match, name, more = {}) => ({ match, name, match_type: "regex", ...more });
const mapped = (mappings, ...lines) => shown(lines, { mappings });
const points = (config, ...lines) =>
  createIngest(config)
    .send(...lines)
    .flush();

describe("matching", () => {
  test("* is one whole segment, and the whole name must match", () => {
    const lines = ["a.x:1|c", "a.x.y:2|c", "a:3|c", "b.a.x:4|c", "ab.x:5|c"];
    expect(mapped([glob("a.*", "got_$1")], ...lines)).toEqual(["a 3", "a.x.y 2", "ab.x 5", "b.a.x 4", "got_x 1"]);
  });

  test("tags in the name are removed first", () => {
    expect(mapped([glob("a.*", "m_$1")], "a.x,k=v:1|c", "a.[k=v]x:2|c", "a.x#k=v:4|c")).toEqual(["m_x{k=v} 7"]);
  });

  test("a regex is RE2, unanchored, with named groups and $0", () => {
    const rule = regex("(?i)b(?P<digits>\\d+)(z)?", "m_${digits}", { labels: { all: "$0", none: "<$2>" } });
    expect(mapped([rule], "a.B12.c:1|c")).toEqual(["m_12{all=B12,none=<>} 1"]);
    expect(mapped([regex(".", "any")], "a.b:1|c", "c:1|c")).toEqual(["any 2"]);
  });

  test("globs come before regexes, and within each kind the earliest wins", () => {
    const rules = [regex("b", "r1"), regex(".", "r2"), glob("*.b", "g1"), glob("a.b", "g2"), glob("*.b", "g3")];
    expect(mapped(rules, "a.b:1|c", "b:2|c", "c:3|c")).toEqual(["g1 1", "r1 2", "r2 3"]);
  });

  test("glob_disable_ordering prefers a literal segment, from left to right", () => {
    const mappings = [glob("*.*.*", "any"), glob("*.b.c", "late"), glob("a.*.*", "early"), glob("x.b.y", "other")];
    const config = { mappings, mapping_defaults: { glob_disable_ordering: true } };
    expect(shown(["a.b.c:1|c", "x.b.c:2|c", "x.y.z:3|c"], config)).toEqual(["any 3", "early 1", "late 2"]);
  });

  test("a glob matches though a longer one is listed before it", () => {
    expect(mapped([glob("a.*.c", "long"), glob("a.*", "short")], "a.b:1|c")).toEqual(["short 1"]);
  });

  test("any globs give the rule that a search of the list gives", () => {
    const dotted = (...words) =>
      fc.array(fc.constantFrom(...words), { minLength: 1, maxLength: 4 }).map((segments) => segments.join("."));
    fc.assert(
      fc.property(fc.array(dotted("a", "b", "*"), { maxLength: 12 }), dotted("a", "b", "c", "*"), (globs, name) => {
        const { ruleSet } = ingestSettings({ mappings: globs.map((match, i) => glob(match, `r${i}`)) });
        const first = globs.findIndex((g) =>
          RegExp(`^${g.replaceAll(".", "\\.").replaceAll("*", "[^.]*")}$`).test(name),
        );
        expect(new RuleMatcher(ruleSet).match(name, "gauge")?.name).toBe(first === -1 ? undefined : `r${first}`);
      }),
    );
  });

  test.each([glob, regex])("match_metric_type chooses by type (%#)", (rule) => {
    const mappings = ["counter", "gauge", "observer"].map((type) => rule("a", type, { match_metric_type: type }));
    const names = ["c", "g", "s", "ms", "h", "d"].map((type) => points({ mappings }, `a:1|${type}`)[0].name);
    expect(names).toEqual(["counter", "gauge", "gauge", "observer", "observer", "observer"]);
  });

  test("defaults.match_type applies unless the rule has its own", () => {
    const mappings = [glob("^a", "r"), glob("b.*", "g", { match_type: "glob" })];
    const config = { mappings, mapping_defaults: { match_type: "regex" } };
    expect(shown(["ab:1|c", "b.c:1|c", "bc:1|c"], config)).toEqual(["bc 1", "g 1", "r 1"]);
  });

  test("action: drop counts every line, and warns of none", () => {
    const ingest = createIngest({ mappings: [glob("debug.*", "dropped", { action: "drop" })] });
    ingest.send("debug.a:1|c", "debug.a:1|c", "debug.s:x|s", "debug.s:y|s", "debug.t:1:2|ms", "kept:1|c");
    expect(ingest.flush().map(show)).toEqual(["kept 1"]);
    expect([ingest.rejected(), ingest.recorder.rejected]).toEqual([{ dropped_by_rule: 5 }, []]);
  });
});

describe("names and labels", () => {
  test.each([
    ["${1}_total", "x_total"],
    ["$1_total", ""],
    ["$3", ""],
    ["$name", ""],
    ["$0", "a.x.y"],
    ["$2-$1", "y-x"],
    ["$1$2", "xy"],
    ["$1%", "x%"],
  ])("the template %s gives %j", (template, text) => {
    expect(mapped([glob("a.*.*", "m", { labels: { to: template } })], "a.x.y:1|c")).toEqual([`m{to=${text}} 1`]);
  });

  test("names and tag keys are escaped after expansion, and values are not", () => {
    const line = "5xx.edge--eu..n:1|c|#1a.b--c:d.e,é😀:f";
    expect(mapped([regex(".*", "$0")], line)).toEqual(["_5xx_edge_eu__n{_1a_b_c=d.e,__=f} 1"]);
  });

  test("a name that expands to nothing falls back on the name as sent", () => {
    expect(mapped([glob("a.*", "$1_total")], "a.b:1|c")).toEqual(["a_b 1"]);
  });

  test("labels replace tags, unless honor_labels is set and the tag has a value", () => {
    const lines = ["a:1|c|#env:tag", "a:2|c", "a:4|c|#env"];
    const labels = { env: "rule" };
    expect(mapped([glob("a", "m", { labels })], ...lines)).toEqual(["m{env=rule} 7"]);
    expect(mapped([glob("a", "m", { labels, honor_labels: true })], ...lines)).toEqual([
      "m{env=rule} 6",
      "m{env=tag} 1",
    ]);
  });

  test("help is the description, and the name is final", () => {
    const [{ metric }] = points({ mappings: [glob("a", "m", { help: "Hits." })] }, "a:1|c");
    expect(metric.descriptor).toMatchObject({ description: "Hits.", statsd: { finalName: true } });
  });

  test("captures named like JavaScript's own properties are ordinary text", () => {
    const rules = [glob("constructor.*", "$1", { labels: { constructor: "$1" } })];
    expect(mapped(rules, "constructor.__proto__:1|c|#__proto__:x")).toEqual([
      "__proto__{__proto__=x,constructor=__proto__} 1",
    ]);
  });
});

describe("values", () => {
  test("ms becomes seconds, h and d stay, and the default is a summary", () => {
    const all = points({ mappings: [glob("*", "$1")], ...observer("histogram") }, "t:250|ms", "h:250|h", "d:250|d");
    expect(all.map(({ name, value, metric }) => [name, value.sum, metric.descriptor.unit]).sort()).toEqual([
      ["d", 250, ""],
      ["h", 250, ""],
      ["t", 0.25, "s"],
    ]);
    expect(all[0].value.quantiles.map(({ quantile }) => quantile)).toEqual([0.5, 0.9, 0.99]);
  });

  test("a histogram has the default buckets, and a value on a bound is within it", () => {
    const [{ value }] = points({ mappings: [glob("t", "t", { observer_type: "histogram" })] }, "t:5:100:10001|ms");
    expect(value.buckets.boundaries).toEqual([0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10]);
    expect([...value.buckets.counts]).toEqual([1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1]);
  });

  test("options that are unset or empty come from defaults", () => {
    const mapping_defaults = {
      observer_type: "histogram",
      histogram_options: { buckets: [1, 2] },
      summary_options: { quantiles: [{ quantile: 0.75, error: 0.1 }] },
    };
    const mappings = [
      glob("a", "a", { histogram_options: { buckets: [] } }),
      glob("b", "b", { histogram_options: { buckets: [3] } }),
      glob("c", "c", { observer_type: "summary" }),
    ];
    const of = (name) => points({ mappings, mapping_defaults }, `${name}:1|h`)[0].value;
    expect([of("a").buckets.boundaries, of("b").buckets.boundaries]).toEqual([[1, 2], [3]]);
    expect(of("c").quantiles).toEqual([{ quantile: 0.75, value: 1 }]);
  });

  test("scale applies to every type, after the seconds, on both routes", () => {
    const config = { mappings: [glob("*", "$1", { scale: 4 })] };
    expect(shown(["c:1|c|@0.5", "c:1|c|@0.5", "g:3|g", "g:-1|g"], config)).toEqual(["c 16", "g 8"]);
    const [{ value, metric }] = points(config, "t:500|ms", "t:250|ms");
    expect([value.sum, metric.descriptor.unit]).toEqual([3, ""]);
    expect(mapped([glob("g", "g", { scale: 0 })], "g:3|g")).toEqual(["g 0"]);
  });

  test("mapped counters keep their fractions", () => {
    expect(mapped([glob("a", "a")], "a:0.25|c")).toEqual(["a 0.25"]);
  });

  test("a disabled type stays disabled under a rule", () => {
    const ingest = createIngest({ mappings: [glob("t", "t")], ...observer("disabled") }).send("t:1|ms");
    expect(ingest.rejected()).toEqual({ type_disabled: 1 });
  });

  test("rules that give one name share the first one's buckets", () => {
    const mappings = [1, 2].map((n) => glob(`a${n}`, "m", { buckets: [n], labels: { [`k${n}`]: "v" } }));
    const all = points({ mappings, mapping_defaults: { observer_type: "histogram" } }, "a1:1|h", "a2:2|h");
    expect(all.map(({ value }) => [value.buckets.boundaries, [...value.buckets.counts]])).toEqual([
      [[1], [1, 0]],
      [[1], [0, 1]],
    ]);
  });
});

describe("ttl", () => {
  test.each([
    ["1h30m", undefined, 5_400_000],
    [undefined, "15m", 900_000],
    [0, "15m", 900_000],
    [undefined, undefined, undefined],
    ["500µs", undefined, 120_000],
  ])("%s with the default %s is %s ms", (ttl, fallback, ms) => {
    const [{ metric }] = points({ mappings: [glob("a", "a", { ttl })], mapping_defaults: { ttl: fallback } }, "a:1|c");
    expect(metric.descriptor.statsd.ttlMs).toBe(ms);
  });

  test("replaces series_ttl, which applies without it", () => {
    const mappings = [glob("short", "short", { ttl: "3m" }), glob("long", "long", { ttl: "1h" }), glob("no", "no")];
    const after = (minutes) => {
      const ingest = createIngest({ mappings, series_ttl: "10m" }).send("short:5|g", "long:5|g", "no:5|g");
      ingest.flush();
      ingest.flush(minutes * 60_000);
      return ingest.send("short:+1|g", "long:+1|g", "no:+1|g").flush().map(show).sort();
    };
    expect(after(5)).toEqual(["long 6", "no 6", "short 1"]);
    expect(after(20)).toEqual(["long 6", "no 1", "short 1"]);
  });
});

describe("the keys beside rules", () => {
  const config = { mappings: [glob("a", "m")], mapping_defaults: { observer_type: "histogram", ttl: "1h" } };

  test("unmapped: keep leaves names, units and observers alone", () => {
    expect(shown(["5.b:250|ms|#k.k:v"], config)).toEqual(["5.b{k.k=v} 250"]);
  });

  test("unmapped: statsd_exporter escapes, converts and applies the defaults", () => {
    const [point] = points({ ...config, unmapped: "statsd_exporter" }, "5.b:250|ms|#k.k:v|c:abc");
    expect(point).toMatchObject({
      name: "_5_b",
      attributes: { k_k: "v", container_id: "abc" },
      value: { sum: 0.25 },
      metric: { dataPointType: DataPointType.HISTOGRAM, descriptor: { statsd: { finalName: true, ttlMs: 3_600_000 } } },
    });
  });

  test("unmapped: drop keeps only what a rule matches", () => {
    const ingest = createIngest({ ...config, unmapped: "drop" }).send("a:1|c", "b:1|c");
    expect([ingest.flush().map(show), ingest.rejected()]).toEqual([["m 1"], { dropped_by_rule: 1 }]);
  });

  test("prefix is added after the rules", () => {
    expect(shown(["a:1|c", "b.c:1|c"], { ...config, prefix: "shop." })).toEqual(["shop.b.c 1", "shop_m 1"]);
  });

  test.each([{ drop_tags: ["host", "id"] }, { keep_tags: ["env"] }])("%j merges series before aggregation", (keys) => {
    const twice = (first, second) => [`${first}|#env:p,host:a`, `${second}|#id:1,host:b,env:p`];
    const lines = [...twice("c:1|c", "c:2|c"), ...twice("g:1|g", "g:2|g"), ...twice("s:x|s", "s:x|s"), "c,host=c:5|c"];
    expect(shown(lines, keys)).toEqual(["c 5", "c{env=p} 3", "g{env=p} 2", "s{env=p} 1"]);
    const timers = points({ ...keys, ...observer("summary") }, ...twice("t:1|ms", "t:2|ms"));
    expect(timers.map(({ value }) => [value.count, value.sum])).toEqual([[2, 3]]);
  });

  test("tag filters name tags as sent, and spare a rule's labels", () => {
    const mappings = [glob("a", "m", { labels: { host: "rule" } })];
    expect(shown(["a:1|c|#k.k:v,host:h"], { mappings, drop_tags: ["k.k", "host"] })).toEqual(["m{host=rule} 1"]);
    expect(shown(["a:1|c|#k:v"], { mappings, keep_tags: [] })).toEqual(["m{host=rule} 1"]);
  });
});

describe("rules run once for a series", () => {
  const mappings = [glob("drop.*", "dropped", { action: "drop" }), regex("^a\\.(.*)", "m_$1")];

  /** Sends 50 lines over two intervals, and counts the calls of a method. */
  function calls(prototype, method, lineOf, config = {}) {
    const ingest = createIngest({ mappings, ...config });
    const spy = vi.spyOn(prototype, method);
    onTestFinished(() => spy.mockRestore());
    for (let i = 1; i <= 50; i++) {
      ingest.send(lineOf(i));
      if (i === 25) ingest.flush();
    }
    expect(ingest.accounts.get("accepted") + (ingest.rejected().dropped_by_rule ?? 0)).toBe(50);
    return spy.mock.calls.length;
  }

  test.each([
    ["plain", (i) => `a.x:${i}|c|#k:v`],
    ["unmapped", (i) => `b:${i}|g`],
    ["packed", (i) => `a.x:${i}:2:3|ms`],
    ["set", (i) => `a.x:user ${i}|s`],
    ["timestamped", (i) => `a.x:${i}|c|T${1_700_000_000 + i}`],
    ["repaired", (i) => `a.x:${i},5|g`],
    ["grouped", (i) => `a.x:${i}|c:${i}|c`],
    ["service check", (i) => `_sc|a.x|${i % 4}|m:message ${i}`],
    ["event", (i) => `_e{1,2}:a|${i + 10}`],
  ])("%s lines", (_, lineOf) => {
    expect(calls(Mapper.prototype, "map", lineOf)).toBe(1);
  });

  test.each([
    ["are dropped", (i) => `drop.x:${i}|c|#id:${i}`, {}],
    ["differ in a dropped tag", (i) => `a.x:1|c|#id:${i}`, { drop_tags: ["id"] }],
    ["differ in their sample rate", (i) => `a.x:1|c|@${1 / i}`, {}],
    ["fold into an overflow series", (i) => `a.x:1|c|#id:${i}`, { max_series: 1 }],
  ])("lines that %s", (_, lineOf, config) => {
    expect(calls(RuleMatcher.prototype, "runRules", lineOf, config)).toBe(1);
  });
});
