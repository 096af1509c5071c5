import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { ConfigError } from "../../config/error.ts";
import { loadPlan } from "../../pipeline/plan/load.ts";
import { BASE, catalog, problemsIn, withBodies } from "./support.ts";

afterEach(() => vi.unstubAllEnvs());

test("every problem comes at once, in reading order, with its place and a fix", async () => {
  const problems = await problemsIn(`receivers:
  source:
    endpiont: x
    count: "5"
    interval: 10 seconds
  sorce/2:
exporters:
  sink:
    insecure: true
    tpm: {enabled: true}
service:
  extensions: [helper]
  pipelines:
    metrics:
      receivers: [source, sorce/2]
      exporters: [snik, sink]
extension:
`);
  expect(problems).toEqual([
    'c.yaml:3:5: receivers.source.endpiont: unknown key; did you mean "endpoint"?',
    "c.yaml:4:5: receivers.source.count: must be a number, but is text; write digits without quotes or a unit, and a point for decimals",
    expect.stringMatching(/^c.yaml:5:5: receivers.source.interval: is not a duration.*10s/),
    'c.yaml:6:3: receivers.sorce/2: unknown receiver type "sorce"; did you mean "source"?',
    'c.yaml:9:5: exporters.sink.insecure: unknown key; it belongs under "tls"',
    "c.yaml:10:5: exporters.sink.tpm: is not supported: use key_file",
    expect.stringMatching(/^c.yaml:12:16: service.extensions.0: "helper" is not defined under extensions; add/),
    expect.stringMatching(/^c.yaml:16:19: service.pipelines.metrics.exporters.0: .* did you mean "sink"\?/),
    'c.yaml:17:1: extension: unknown key; did you mean "extensions"?',
  ]);
});

test.each([
  ["endpoint: 8125", "must be text, but is a number; put it in quotes"],
  ["enabled: yes", "write true or false"],
  ["count: 1.5", "must be a whole number"],
  ["count: -1", "must be at least 0"],
  ["interval: [1]", "must be text or a number, but is a list"],
  ["observer: sumary", 'must be one of gauge, summary; did you mean "summary"?'],
  ["rules: {action: add}", 'must be a list, but is a map; start each item with "- "'],
  ["rules: [{action: add}]", "rules.0.value: is required"],
  ["rules: [{action: ad}]", 'rules.0.action: must be one of add, scale; did you mean "add"?'],
  ["rules: [{action: add, value: a, valeu: b}]", 'did you mean "value"?'],
  ["colour: red", "the keys here are endpoint, interval"],
  ["endpoint: ${PORT:-1}", "write ${env:NAME:-default}"],
  ["count: ${1}", "$${1}"],
  ["endpoint: ${vault:x}", "unknown scheme"],
  ["endpoint: ${env:A$B}", "cannot contain a $"],
  ["endpoint: ${env:LOOP}", "leads back to itself"],
  ["endpoint: ${file:absent.txt}", "cannot read absent.txt: there is no such file"],
  ["observer: ${env:UNSET}", "env:UNSET is unset or empty"],
  ["endpoint: *nothing", "no anchor has this name"],
  ["anything: &a [*a]", "inside its own anchor"],
])("%s: %s", async (line, message) => {
  vi.stubEnv("LOOP", "${env:LOOP}${env:LOOP}");
  const problems = await problemsIn(withBodies([line]));
  expect(problems).toEqual([expect.stringContaining(message)]);
  expect(problems[0]).toMatch(/^c.yaml:3:\d+: /);
});

test.each([
  ["{processors::sink: , service::pipelines::metrics::processors: [sink]}", "move it under exporters"],
  ["exporters::timeout: 5s", "is a setting among the ids of the exporters"],
  ["exporters::sink/a+b:", "is not an id"],
  ["exporters::sink/:", "is not an id"],
  ["receivers::interval: 1s", "is a key of the source receiver above; indent it further"],
  ["exporters::sink::tls::url: a", 'it belongs beside "tls"'],
  ["exporters::sink::headers: {__proto__: a}", "cannot be a key of this map"],
  ["service::pipelines::main:", "write metrics/main"],
  ["service::pipelines:", "needs a pipeline"],
  ["service::pipelines::metrics::exporters: []", "needs at least one exporter, such as [sink]"],
  ["{processors::pass: , service::pipelines::metrics::processors: [pass, pass]}", '"pass" is listed twice'],
])("%s: %s", async (yaml, message) => {
  const problems = await problemsIn(BASE, { sources: [`yaml:${yaml}`] });
  expect(problems).toEqual([expect.stringContaining(message)]);
  expect(problems[0]).toMatch(/^yaml:1:\d+: /);
});

test("a problem is placed in the source whose value is in force", async () => {
  const problems = await problemsIn(withBodies(["count: 1", "enabled: 2"]), { sets: ["receivers.source.count=x"] });
  expect(problems).toEqual([
    expect.stringMatching(/^--set: receivers.source.count:/),
    expect.stringMatching(/^c.yaml:4:5: receivers.source.enabled:/),
  ]);
});

test("all sources' problems come together", async () => {
  const options = { sources: ["absent.yaml", "env:UNSET", "s3://bucket/key"], sets: ["novalue"] };
  expect(await problemsIn("a: 1\na: 2\nb:\n\tc: 1\n", options)).toEqual([
    expect.stringMatching(/^c.yaml:2:1: .*appears twice/),
    expect.stringMatching(/^c.yaml:4:1: .*tabs cannot indent/),
    expect.stringContaining("cannot read absent.yaml"),
    expect.stringContaining("env:UNSET: is not set"),
    expect.stringContaining("--config s3:: unknown scheme"),
    expect.stringContaining("--set: needs key=value"),
  ]);
});

test.each([
  'password: "hunter2',
  'password: "\\hunter2"',
  "password: *hunter2",
  "password: !hunter2",
  "password: @hunter2",
  "password: |hunter2",
  "password: 'a'hunter2",
  "password: a: hunter2",
  "password: [hunter2]",
  "password: ${hunter2!}",
  "password:hunter2",
  "{password:hunter2}",
  "pasword: hunter2",
  "tls: {insecure: hunter2}",
  "tls: ${env:SECRET}",
])("the error for %s does not show the secret", async (line) => {
  vi.stubEnv("SECRET", "hunter2");
  expect((await problemsIn(withBodies([], [line]))).join()).not.toContain("unter2");
});

test("the marks of text pasted from a page are named", async () => {
  expect(await problemsIn(`\`\`\`yaml\n${BASE}\`\`\`\n`)).toContainEqual(
    expect.stringMatching(/^c.yaml:1:1: .*Markdown fence/),
  );
  expect(await problemsIn(withBodies(["count:\u00a01", "enabled: true"]))).toEqual([
    expect.stringMatching(/^c.yaml:3:11: .*no-break space/),
  ]);
});

test("a key cannot write escapes to the terminal", async () => {
  expect((await problemsIn(withBodies(['"\\e[2J": 1']))).join()).toContain("\\u{1b}[2J");
});

test("any value anywhere gives a plan or a ConfigError", async () => {
  const path = fc.constantFrom(
    "receivers",
    "receivers::source",
    "receivers::source::rules",
    "exporters::sink::headers",
    "connectors",
    "service",
    "service::extensions",
    "service::telemetry",
    "service::pipelines",
    "service::pipelines::metrics",
    "service::pipelines::metrics::receivers",
  );
  await fc.assert(
    fc.asyncProperty(path, fc.json(), async (key, json) => {
      const loading = loadPlan({ sources: [`yaml:${BASE}`, `yaml:${key}: ${json}`] }, catalog);
      await loading.catch((error) => {
        expect(error).toBeInstanceOf(ConfigError);
        expect(error.message).not.toMatch(/^$|Invalid input/);
      });
    }),
  );
});
