import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { describeProblem } from "../../config/error.ts";
import { loadRules } from "../../receiver/main/rules/load.ts";
import { validate } from "../deploy/configs.ts";
import { shown } from "../receiver/harness.ts";
import { startAgent } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { mappingFileOf } from "./support.ts";

function load(text) {
  const file = mappingFileOf(text);
  const { ruleSet, warnings } = loadRules({ mapping_file: file, mappings: [] });
  return { ...ruleSet, warnings: warnings.map((warning) => describeProblem(warning).replace(file, "F")) };
}

/** A file whose one rule has its keys from line 2 on. */
const ruleOf = (...keys) => `mappings:\n- ${keys.join("\n  ")}\n`;

describe("what statsd_exporter loads", () => {
  test.each(["", "# nothing\n", "---\n"])("the empty file %j, with a warning", (text) => {
    expect(load(text)).toMatchObject({ rules: [], warnings: [expect.stringContaining("is empty")] });
  });

  test.each(["mappings:\n", "defaults:\nmappings: []\n"])("%j, which has no rules", (text) => {
    expect(load(text)).toMatchObject({ rules: [], warnings: [] });
  });

  test("the spellings of 0.30", () => {
    const { rules, defaults, warnings } = load(`
defaults: { timer_type: histogram, buckets: [1, 2], quantiles: [{ quantile: 0.1, error: 0.01 }] }
mappings:
- { match: a, name: a, match_metric_type: timer, buckets: [3] }
- { match: b, name: b, timer_type: summary }
- { match: c, name: c, timer_type: summary, quantiles: [{ quantile: 0.2 }] }`);
    expect([defaults, ...rules].map(({ observer }) => observer.bounds ?? observer.quantiles)).toEqual([
      [1, 2],
      [3],
      [0.1],
      [0.2],
    ]);
    expect([rules[0].metricType, warnings]).toEqual(["observer", []]);
  });

  test.each([".inf", "+.Inf", "+Inf"])("%s as the last bucket", (last) => {
    const { rules } = load(ruleOf("match: a", "name: a", "observer_type: histogram", `buckets: [.5, 1e1, ${last}]`));
    expect(rules[0].observer.bounds).toEqual([0.5, 10]);
  });

  test("text that looks like a number or a boolean keeps its spelling", () => {
    const labels = "labels: { version: &v 1.10, code: 007, up: True, same: *v, none: , 'on': yes }";
    const mapping_file = mappingFileOf(ruleOf("match: a", "name: a", "help: 42", labels));
    expect(shown(["a:1|c"], { mapping_file })).toEqual(["a{code=007,none=,on=yes,same=1.10,up=True,version=1.10} 1"]);
  });

  test("YAML 1.1 booleans, empty choices, anchors and an empty regex", () => {
    const { rules, literalsFirst } = load(`
defaults: { glob_disable_ordering: on, match_type: regex, observer_type: histogram }
mappings:
- &base { match: a.*, name: a, honor_labels: Yes, match_type: "", action: "", observer_type: "" }
- { <<: *base, honor_labels: no }
- { match: "", name: all }`);
    expect(literalsFirst).toBe(true);
    expect(rules).toMatchObject([
      { honorLabels: true, isRegex: false, drop: false, observer: { quantiles: [0.5, 0.9, 0.99] } },
      { honorLabels: false, match: "a.*" },
      { isRegex: true },
    ]);
  });

  test.each([
    ["lables: { a: b }", 'mappings.0.lables: unknown key, skipped; did you mean "labels"?'],
    ["constructor: x", "mappings.0.constructor: unknown key, skipped"],
    ["summary_options: { max_age: 30s }", "max_age: has no effect: quantiles cover one aggregation_interval"],
    ["histogram_options: { buckets: [1] }", "has no effect without observer_type: histogram"],
    ["labels: { kind: $1_total }", "labels.kind: $1_total is always empty: write ${1}_total"],
    ["labels: { kind: $2 }", "$2 is always empty: the match has no such capture"],
  ])("%s, with a warning", (key, message) => {
    const { rules, warnings } = load(ruleOf("match: a.*", "name: a", key));
    expect([rules.length, warnings]).toEqual([1, [expect.stringContaining(message)]]);
    expect(warnings[0]).toMatch(/^F:4:\d+: /);
  });
});

test.each([
  [["match: a*", "name: a"], 2, "is not a glob"],
  [["match: 1a.b", "name: a"], 2, "is not a glob"],
  [["match: a.-b", "name: a"], 2, "is not a glob"],
  [["match: a..b", "name: a"], 2, "is not a glob"],
  [["match: (?=a)", "name: a", "match_type: regex"], 2, "is not an RE2 regular expression"],
  [["match: a", "action: drop"], 2, "mappings.0.name"],
  [["match: a", "name: 1a"], 3, "must not start with a digit"],
  [["match: a", "name: a.b"], 3, "may hold letters"],
  [["match: a", "name: a", "labels: { a-b: c }"], 4, "may hold letters"],
  [["match: a", "name: a", "action: keep"], 4, "drop"],
  [["match: a", "name: a", "match_type: exact"], 4, "regex"],
  [["match: a", "name: a", "match_metric_type: set"], 4, "observer"],
  [["match: a", "name: a", "observer_type: gauge"], 4, "histogram"],
  [["match: a", "name: a", "ttl: 1d"], 4, "is not a duration"],
  [["match: a", "name: a", "buckets: [2, 1]"], 4, "strictly increasing"],
  [["match: a", "name: a", "buckets: [.inf]"], 4, "the +Inf bucket is always added"],
  [["match: a", "name: a", "name: b"], 4, "appears twice"],
  [["match: a", "name: a", "observer_type: histogram", "summary_options: {}"], 5, "needs observer_type: summary"],
  [["match: a", "name: a", "observer_type: summary", "histogram_options: {}"], 5, "needs observer_type: histogram"],
])("%j is an error on line %i", (keys, line, message) => {
  expect(() => load(ruleOf(...keys))).toThrow(`mapping.yaml:${line}:`);
  expect(() => load(ruleOf(...keys))).toThrow(message);
});

test("inline rules come before the file's, and inline defaults win", () => {
  const mapping_file = mappingFileOf("defaults: { ttl: 1h }\nmappings: [{ match: '*', name: file }]");
  const config = { mapping_file, mappings: [{ match: "a", name: "inline" }] };
  expect(shown(["a:1|c", "b:2|c"], config)).toEqual(["file 2", "inline 1"]);
  expect(loadRules({ ...config, mapping_defaults: { ttl: 5 } }).ruleSet.rules.map(({ ttlMs }) => ttlMs)).toEqual([
    5, 5,
  ]);
});

describe("the command", () => {
  const configOf = (statsd) =>
    `receivers:\n  statsd: ${statsd}\nexporters: { debug: }\nservice: { pipelines: { metrics: { receivers: [statsd], exporters: [debug] } } }`;

  test("validate prints the file's warnings and errors with their lines", async () => {
    const [leftover, broken] = [ruleOf("match: a", "name: a", "owner: me"), ruleOf("match: a*", "name: a")].map(
      mappingFileOf,
    );
    const results = await Promise.all(
      [leftover, broken].map((file) => validate(configOf(`{ mapping_file: ${file} }`))),
    );
    expect(results).toEqual([
      { code: 0, stderr: expect.stringContaining(`Warning: ${leftover}:4:3: receivers.statsd.mapping_file: `) },
      { code: 1, stderr: expect.stringContaining(`Error: ${broken}:2:3: receivers.statsd.mapping_file: `) },
    ]);
  });

  test("an inline ${1} is told to double its $", async () => {
    const { code, stderr } = await validate(configOf('{ mappings: [{ match: "a.*", name: "m_${1}" }] }'));
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/config.yaml:2:\d+: .*mappings.0.name: .*write \$\$\{1\}/),
    ]);
  });

  test("--watch applies a changed file, keeps the totals, and survives a bad one", async () => {
    const rules = (name) => `${ruleOf("match: a.*", `name: ${name}_\${1}`)}- { match: same, name: same }\n`;
    const [mapping_file, port] = [mappingFileOf(rules("old")), await freePort()];
    const exporters = { prometheus: { endpoint: `127.0.0.1:${port}` } };
    const agent = await startAgent({ statsd: { mapping_file }, exporters }, { args: ["--watch"] });
    const sendAndSee = async (...wanted) => {
      await agent.send("a.x:1|c\nsame:1|c");
      await waitFor(async () => {
        const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split("\n");
        return wanted.every((line) => lines.includes(line));
      }, String(wanted));
    };
    await sendAndSee("old_x 1", "same 1");
    writeFileSync(mapping_file, rules("new"));
    await waitFor(() => agent.stderr.includes("Config reloaded"));
    await sendAndSee("old_x 1", "new_x 1", "same 2");
    writeFileSync(mapping_file, ruleOf("match: a*", "name: a"));
    await waitFor(() => /Reload failed.*mapping.yaml:2:3/.test(agent.stderr));
    await sendAndSee("new_x 2", "same 3");
  });
});
