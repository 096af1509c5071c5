/** Input that is large, or that grows as it is read, is refused early or read in linear time. */
import { execFileSync, spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { readTextFile } from "../../config/text.ts";
import { parseYaml } from "../../config/yaml.ts";
import { readMappingFile } from "../../receiver/main/rules/file.ts";
import { runCommand, startAgent, tempDir } from "../support/agent.ts";
import { waitFor } from "../support/wait.ts";
import { problemsIn, withBodies, writeFile } from "./support.ts";

const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join("");
const logLine = (i) => `2026-03-01T10:00:${i} [info] request: done: "GET /items/${i}" status: 200 in 3 ms`;

/** Makes the command print its CPU time and peak memory as it exits. */
const REPORT_USAGE = `process.on("exit", () => console.log(JSON.stringify(process.resourceUsage())))`;

async function expectCheapRefusal(file, message) {
  const preload = writeFile(REPORT_USAGE, "usage.cjs");
  const { code, stdout, stderr } = await runCommand(["validate", "-c", file], {
    env: { NODE_OPTIONS: `-r ${preload}` },
  });
  expect(code).toBe(1);
  expect(stderr).toContain(message);
  expect(stderr.split("\n").length).toBeLessThan(30);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stdout);
  expect(userCPUTime + systemCPUTime).toBeLessThan(2e6);
  expect(maxRSS).toBeLessThan(200 * 1024);
}

function withMappingFile(file) {
  const config = {
    receivers: { statsd: { mapping_file: file } },
    exporters: { debug: null },
    service: { pipelines: { metrics: { receivers: ["statsd"], exporters: ["debug"] } } },
  };
  return writeFile(JSON.stringify(config));
}

test("a 5 MB log as the config is refused for its size", async () => {
  expect(await problemsIn(`${logLine(1)}\n`.repeat(70_000))).toEqual([expect.stringContaining("larger than 4 MiB")]);
});

test("a 3 MB log as the mapping file is refused by its start", async () => {
  await expectCheapRefusal(withMappingFile(writeFile(lines(40_000, logLine))), "may be no YAML file");
});

test.each([
  ["is valid YAML", (i) => `10.00.${i} INFO: done`, "more than 200 keys at the top"],
  ["has no colons", (i) => `request ${i} done`, "is not a config or mapping file"],
  ["is JSON lines", (i) => `{"n": ${i}}`, "invalid YAML"],
])("a log that %s gives one error", async (_, line, message) => {
  expect(await problemsIn(lines(10_000, line))).toEqual([expect.stringContaining(message)]);
});

const LONG_CONFIG = `receivers:\n  statsd:\n    mappings:\n${lines(1500, (i) => `      - {match: "a${i}.*", name: n}`)}`;

test("a long config with a 3 MB log after it is refused where the log begins", async () => {
  await expectCheapRefusal(writeFile(LONG_CONFIG + lines(40_000, logLine)), ":1504:");
});

test.each([
  ["a log that is valid YAML", LONG_CONFIG + lines(6000, (i) => `10.00.${i} INFO: done`), "more than 5000 keys"],
  ["a list of 600,000 numbers", `receivers: [${"1,".repeat(600_000)}]`, "more than 1500000 words and marks"],
])("%s in a config gives one error", async (_, text, message) => {
  expect(await problemsIn(text)).toEqual([expect.stringContaining(message)]);
});

describe.skipIf(process.platform === "win32")("a named pipe", () => {
  const makePipe = () => {
    const path = join(tempDir(), "pipe");
    execFileSync("mkfifo", [path]);
    return path;
  };

  test("without a writer is refused", () => {
    expect(() => readTextFile(makePipe())).toThrow("it is a named pipe that nothing writes to");
  });

  test("is read to its end from a writer that pauses", () => {
    const path = makePipe();
    const writer = spawn("sh", ["-c", '{ printf "a: "; sleep 0.1; printf 1; } > "$0"', path]);
    onTestFinished(() => void writer.kill());
    expect(readTextFile(path)).toBe("a: 1");
  });
});

test("a large JSON file that is something else gives one error", async () => {
  const dump = JSON.stringify({ items: Array.from({ length: 5000 }, (_, id) => ({ id, service: "a" })) });
  expect(await problemsIn(dump)).toEqual([expect.stringContaining("has none of their sections")]);
});

test("a device that never ends is refused for its size", async () => {
  expect(await problemsIn(withBodies(["endpoint: ${file:/dev/zero}"]))).toEqual([expect.stringContaining("4 MiB")]);
});

test("a running agent refuses a file that includes itself twice, and goes on", async () => {
  const loop = join(tempDir(), "x.yaml");
  writeFileSync(loop, `a: \${file:${loop}}\nb: \${file:${loop}}\n`);
  const agent = await startAgent({ exporters: { debug: { verbosity: "normal" } } });
  agent.writeConfig({ exporters: { debug: `\${file:${loop}}` } });
  agent.child.kill("SIGHUP");
  await waitFor(() => agent.stderr.includes("x.yaml includes itself"));
  await agent.send("after:3|c");
  await waitFor(() => agent.stderr.includes("after{} 3"));
  if (process.platform === "linux") {
    const [, peakKib] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${agent.child.pid}/status`, "utf8"));
    expect(Number(peakKib)).toBeLessThan(200 * 1024);
  }
  expect(await agent.stop()).toBe(0);
});

test("includes that double at each step are refused, though they form no cycle", async () => {
  const dir = tempDir();
  const reference = (step) => `\${file:${join(dir, `${step}.yaml`)}}`;
  for (let step = 0; step < 18; step++) {
    writeFileSync(join(dir, `${step}.yaml`), `a: ${reference(step + 1)}\nb: ${reference(step + 1)}\n`);
  }
  writeFileSync(join(dir, "18.yaml"), "c: 1");
  await expectCheapRefusal(withMappingFile(reference(0)), "what the config includes");
});

test("one file may be included in many places", async () => {
  const shared = writeFile("x");
  const problems = await problemsIn(withBodies([`anything: [${`"\${file:${shared}}", `.repeat(500)}]`, "count: -1"]));
  expect(problems).toEqual([expect.stringContaining("count: must be at least 0")]);
});

test("aliases that multiply are refused by their count, and so is deep nesting", async () => {
  const bomb = `a0: &a0 [x]\n${lines(30, (i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}, *a${i}]`)}`;
  expect(await problemsIn(bomb)).toEqual([expect.stringContaining("more than 1000000 values")]);
  expect(await problemsIn(`a: ${"[".repeat(150)}${"]".repeat(150)}`)).toEqual([expect.stringContaining("100 deep")]);
});

test("rules that share an anchor cost no more than rules that are written out", () => {
  const cpuOf = (labels) => {
    const first = '  - {match: "first.*", name: n, labels: &shared {version: 1.10}}\n';
    const file = writeFile(
      `mappings:\n${first}${lines(1000, (i) => `  - {match: "m${i}.*", name: n, labels: ${labels}}`)}`,
    );
    const before = process.cpuUsage();
    const { rules } = readMappingFile(file);
    const { user } = process.cpuUsage(before);
    expect(rules[1000].labels).toEqual({ version: "1.10" });
    return user;
  };
  const writtenOut = cpuOf("{version: 1.10}");
  expect(cpuOf("*shared")).toBeLessThan(3 * writtenOut);
});

test("only the first problems are shown, with the number of the rest", async () => {
  const problems = await problemsIn(withBodies(Array.from({ length: 100 }, (_, i) => `key${i}: 1`)));
  expect(problems).toHaveLength(26);
  expect(problems[0]).toContain("c.yaml:3:5: receivers.source.key0");
  expect(problems[25]).toBe("and 75 more, which are not shown");
});

test("anchors and merges give the values that the yaml library gives", () => {
  const entry = fc.record({
    own: fc.uniqueArray(fc.constantFrom("a", "b", "c", "__proto__"), { maxLength: 3 }),
    bases: fc.array(fc.nat(), { maxLength: 2 }),
    mergeAt: fc.nat(3),
    name: fc.nat(2),
  });
  const property = fc.property(fc.array(entry, { minLength: 1, maxLength: 6 }), (entries) => {
    const rows = entries.map(({ own, bases, mergeAt, name }, row) => {
      const earlier = entries.slice(0, row).filter((other) => other.name !== name);
      const aliases = earlier.length === 0 ? [] : bases.map((n) => `*n${earlier[n % earlier.length].name}`);
      const pairs = own.map((key, i) => `${key}: ${i === 1 && aliases[0] ? aliases[0] : row}`);
      if (aliases.length > 0)
        pairs.splice(mergeAt, 0, `<<: ${aliases.length === 1 ? aliases[0] : `[${aliases.join(", ")}]`}`);
      return `- &n${name} {${pairs.join(", ")} }`;
    });
    const text = rows.join("\n");
    expect(parseYaml(text, "text").value).toEqual(parse(text, { merge: true, maxAliasCount: -1 }));
  });
  fc.assert(property, { seed: 7 });
});
