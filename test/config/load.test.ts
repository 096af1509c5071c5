import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import fc from "fast-check";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { stringify } from "yaml";
import { encodePlan } from "../../pipeline/plan/encode.ts";
import { loadPlan } from "../../pipeline/plan/load.ts";
import { BASE, catalog, configOf, load, problemsIn, sourceConfig, withBodies, writeFile } from "./support.ts";

afterEach(() => vi.unstubAllEnvs());

describe("structure", () => {
  test("named ids, both spellings of a type, shared components and unused ones", async () => {
    const plan = await load(`
receivers: {source: , "source / b": {count: 2}}
processors: {pass: }
exporters: {sink/a/b: , sink_v2: , sink/unused: }
connectors:
extensions: {helper: }
service:
  extensions: [helper]
  pipelines:
    metrics: {receivers: [source, source/b, source], processors: [pass], exporters: [sink/a/b]}
    metrics/2: {receivers: source, processors: , exporters: "sink/a/b, sink_v2"}
`);
    expect(plan.pipelines).toEqual([
      { id: "metrics", receivers: ["source", "source/b"], processors: ["pass"], exporters: ["sink/a/b"] },
      { id: "metrics/2", receivers: ["source"], processors: [], exporters: ["sink/a/b", "sink_v2"] },
    ]);
    expect(plan.extensions).toEqual(["helper"]);
    expect(plan.components).toHaveLength(7);
    expect(configOf(plan, "source/b").count).toBe(2);
  });

  test("a null keeps the default, at any depth, and a given list replaces it", async () => {
    expect(await sourceConfig("count:", "names: ~", "rules: [{action: scale, factor: }]")).toMatchObject({
      count: 7,
      names: ["default"],
      rules: [{ factor: 1 }],
    });
    expect((await sourceConfig("names: []")).names).toEqual([]);
  });

  test("a null body turns on only the blocks that are on when present", async () => {
    expect(configOf(await load(withBodies([], ["rotation:", "tls:"])), "sink")).toEqual({ rotation: { max_days: 3 } });
    expect(configOf(await load(BASE), "sink")).toEqual({});
  });

  test("a key without effect gives one warning", async () => {
    const { warnings } = await load(withBodies([], ["buffer: 5"]));
    expect(warnings).toEqual([expect.stringMatching(/:5:5: exporters.sink.buffer: has no effect: Node sizes/)]);
  });

  test("a feature gate changes a default, and an explicit value wins", async () => {
    const gate = "receiver.statsd.monotonicCounterDefault";
    const monotonic = async (lines, featureGates) =>
      configOf(await load(withBodies(lines), { featureGates }), "source").monotonic;
    expect(await monotonic([], [`+${gate}`])).toBe(true);
    expect(await monotonic([], [gate, `-${gate}`])).toBe(false);
    expect(await monotonic(["monotonic: false"], [gate])).toBe(false);
    expect((await load(BASE, { featureGates: ["service.partialReload"] })).warnings).toHaveLength(1);
    expect(await problemsIn(BASE, { featureGates: ["pkg.translator.other"] })).toEqual([
      expect.stringContaining("--feature-gates: pkg.translator.other is not supported"),
    ]);
  });
});

describe("Go's YAML", () => {
  test.each([
    ["0622", 6 * 64 + 2 * 8 + 2],
    ["0o622", 6 * 64 + 2 * 8 + 2],
    ["65_536", 65_536],
    ["0x1F", 31],
    ["0b101", 5],
    ["-010", -8],
    ["089", 89],
    ["1_000.5", 1000.5],
    ["1e3", 1000],
    ["0", 0],
    ["'0622'", "0622"],
    ["yes", "yes"],
    ["1:30", "1:30"],
    ["2020-01-01", "2020-01-01"],
  ])("%s is %j", async (text, value) => {
    expect((await sourceConfig(`anything: ${text}`)).anything).toBe(value);
  });

  test("anchors and << work, and an error points into the anchor", async () => {
    const text = BASE.replace(
      "source:\n",
      "source: &a\n    count: 1\n    interval: 2s\n  source/b: {<<: *a, count: 3}\n",
    ).replace("[source]", "[source, source/b]");
    expect(configOf(await load(text), "source/b")).toMatchObject({ count: 3, interval: 2000 });
    expect(await problemsIn(text.replace("2s", "soon"))).toContainEqual(
      expect.stringContaining("c.yaml:4:5: receivers.source/b.interval"),
    );
  });

  const clean = `---\n${withBodies(["endpoint: |", "  zürich", "  東京"])}---\n`;
  test.each([
    ["a BOM", Buffer.from(`\ufeff${clean}`)],
    ["CRLF", Buffer.from(clean.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(clean.replaceAll("\n", "\r"))],
    ["UTF-16LE", Buffer.from(`\ufeff${clean}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${clean}`, "utf16le").swap16()],
    ["UTF-16 without a BOM", Buffer.from(clean, "utf16le")],
  ])("a file with %s reads like a clean one", async (_, bytes) => {
    expect(configOf(await load(bytes), "source").endpoint).toBe("zürich\n東京\n");
  });

  test("a legacy code page is an error that names the line", async () => {
    expect(await problemsIn(Buffer.from(withBodies(["endpoint: zürich"]), "latin1"))).toEqual([
      "c.yaml:3: this line is not UTF-8; save the file as UTF-8",
    ]);
  });

  test("__proto__ is an ordinary key", async () => {
    const { anything } = await sourceConfig("anything: {__proto__: {a: 1}, constructor: 2}");
    expect(Object.keys(anything)).toEqual(["__proto__", "constructor"]);
    await problemsIn(BASE, { sets: ["__proto__.polluted=1"] });
    expect({}.polluted).toBeUndefined();
  });
});

describe("sources", () => {
  test("maps merge deeply, lists are replaced, and --set comes last", async () => {
    vi.stubEnv("MORE", "receivers: {source: {names: [c], count: 2}}");
    const sources = ["env:MORE", "yaml:receivers::source::interval: 3s", `file:${writeFile("receivers: {}")}`];
    const sets = ["receivers.source.count=5", "receivers.source.anything=a=b"];
    const plan = await load(withBodies(["names: [a, b]", "endpoint: here"]), { sources, sets });
    expect(configOf(plan, "source")).toMatchObject({
      endpoint: "here",
      names: ["c"],
      interval: 3000,
      count: 5,
      anything: "a=b",
    });
    expect(plan.files).toHaveLength(2);
  });

  test("a later null erases what was there", async () => {
    const plan = await load(withBodies(["count: 1"]), { sources: ["yaml:receivers::source:"] });
    expect(configOf(plan, "source").count).toBe(7);
  });

  test("a config can come over HTTP, and its password is never shown", async () => {
    const server = createServer((request, response) => {
      const isAllowed = request.headers.authorization === `Basic ${btoa("me:hunter2")}`;
      response.writeHead(isAllowed ? 200 : 401, { connection: "close" }).end(withBodies(["count: 9"]));
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    const host = `127.0.0.1:${server.address().port}`;
    expect(configOf(await load("", { sources: [`http://me:hunter2@${host}/c`] }), "source").count).toBe(9);
    expect(await problemsIn("", { sources: [`http://me:wrong@${host}/c?key=k`] })).toEqual([
      `cannot fetch http://${host}/c: the server answered 401`,
    ]);
  });

  test("a fingerprint follows values, secrets and named files, but not spelling", async () => {
    const key = writeFile("one", "key.pem");
    const prints = async (interval, password) => {
      const plan = await load(withBodies([interval], [`password: ${password}`, `key_file: ${key}`]));
      expect(plan.files).toContain(key);
      return plan.components.map(({ fingerprint }) => fingerprint);
    };
    const first = await prints("interval: 1m", "a");
    expect(await prints("", "a")).toEqual(first);
    expect((await prints("interval: 2m", "a"))[0]).not.toBe(first[0]);
    expect((await prints("", "b"))[1]).not.toBe(first[1]);
    writeFileSync(key, "two");
    expect((await prints("", "a"))[1]).not.toBe(first[1]);
  });
});

describe("references", () => {
  const env = {
    PORT: "0123",
    EMPTY: "",
    LIST: "[a, b]",
    WHICH: "PORT",
    AGAIN: "${env:PORT}",
    BOOL: "false",
    ODD: "a: b: [",
  };
  test.each([
    ["endpoint: ${env:PORT}", "0123"],
    ["count: ${PORT}", 64 + 2 * 8 + 3],
    ["endpoint: h:${env:PORT}/${PORT}", "h:0123/0123"],
    ["endpoint: ${env:UNSET:-h:1}", "h:1"],
    ["endpoint: a${env:EMPTY:-b}", "a"],
    ["interval: ${env:UNSET:-5s}", 5000],
    ["enabled: ${env:BOOL}", false],
    ["endpoint: ${env:BOOL}", "false"],
    ["names: ${env:LIST}", ["a", "b"]],
    ["endpoint: ${env:LIST}", "[a, b]"],
    ["endpoint: ${env:ODD}", "a: b: ["],
    ["endpoint: ${env:${env:WHICH}}", "0123"],
    ["endpoint: ${env:UNSET:-${env:PORT}}", "0123"],
    ["count: ${env:AGAIN}", 83],
    ["count: ${yaml:4}", 4],
    ["endpoint: ${env:EMPTY}", ""],
    ["count: ${env:EMPTY}", 0],
    ["enabled: ${env:EMPTY}", false],
    ["names: ${env:EMPTY}", []],
    ["endpoint: $PORT ${ $", "$PORT ${ $"],
    ["endpoint: $${1}", "${1}"],
    ["endpoint: $$${env:PORT}", "$0123"],
    ["endpoint: $${1} ${env:PORT}", "${1} 0123"],
  ])("%s gives %j", async (line, value) => {
    for (const [name, text] of Object.entries(env)) vi.stubEnv(name, text);
    expect((await sourceConfig(line))[line.split(":")[0]]).toEqual(value);
  });

  test("an unset variable is empty, with a warning", async () => {
    const plan = await load(withBodies(["endpoint: a${env:UNSET}${constructor}"]));
    expect(configOf(plan, "source").endpoint).toBe("a");
    expect(plan.warnings).toContainEqual(
      expect.stringMatching(/:3:5: receivers.source.endpoint: \$\{env:UNSET\} is not set/),
    );
  });

  test("a file gives a whole section or exact text, is watched, and has its own positions", async () => {
    const token = writeFile("12345\n", "token");
    const section = writeFile(`sink:\n  password: \${file:${token}}\n`, "exporters.yaml");
    const text = BASE.replace("exporters:\n  sink:", `exporters: \${file:${section}}`);
    const plan = await load(text);
    expect(configOf(plan, "sink").password.reveal()).toBe("12345\n");
    expect(plan.files).toEqual(expect.arrayContaining([token, section]));
    expect(plan.locate(["exporters", "sink", "password"])).toBe(`${section}:2:3`);
  });

  test("doubling each $ keeps any text as it is", async () => {
    const text = fc.string({ unit: fc.constantFrom("$", "{", "}", "env:", "HOME", ":-", " ") });
    await fc.assert(
      fc.asyncProperty(text, async (endpoint) => {
        const object = { receivers: { source: { endpoint: endpoint.split("$").join("$$") } } };
        const sources = [`yaml:${BASE.slice(BASE.indexOf("exporters:"))}`];
        expect(configOf(await loadPlan({ object, sources }, catalog), "source").endpoint).toBe(endpoint);
      }),
    );
  });
});

describe("writing a plan back", () => {
  const text = withBodies(
    ["mode: 0622", "interval: 90s"],
    ["url: https://me:p@ss/w@example.com/v1?api_key=k&a=b", "headers: {x: hunter2}", "buffer: {token: t}"],
  );

  test("fills in defaults and hides secrets", async () => {
    const { receivers, exporters } = encodePlan(await load(text), { reveal: false });
    expect(receivers.source).toMatchObject({ mode: "0622", interval: "90s", count: 7 });
    expect(exporters.sink).toEqual({
      url: "https://me:[REDACTED]@example.com/v1?api_key=[REDACTED]&a=b",
      headers: { x: "[REDACTED]" },
    });
  });

  test("unredacted, it loads as the same config", async () => {
    const first = await load(text.replace("buffer: {token: t}", ""));
    const second = await load(stringify(encodePlan(first, { reveal: true })));
    expect(configOf(second, "sink").headers.x.reveal()).toBe("hunter2");
    expect(second.components).toEqual(
      first.components.map(({ fingerprint }) => expect.objectContaining({ fingerprint })),
    );
  });
});
