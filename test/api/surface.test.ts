import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import * as api from "../../index.ts";
import { tempDir } from "../support/agent.ts";
import { spawnProgram } from "../support/program.ts";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");

const VALUES = `ConfigError DataPointType ExportError Temporality ValueType defineExporter defineProcessor
  definePushExporter defineReceiver duration secret startAgent startMetricProducer startReceiver z`.split(/\s+/);
const TYPES = `Agent AgentConfig AgentOptions Attributes Batch CheckedAgent ComponentStatus ConfigObject ConfigProblem
  Consumer Context DataPoint ExportRequest Exporter Factory Metric PartialSuccess Processor ProducerContext
  ProducerOptions PushExporterDefinition PushProtocol Receiver ReceiverOptions ServiceStatus
  StatsdProducer StatsdReceiver`.split(/\s+/);

test("the package exports these names and no others, and the manual has each", () => {
  expect(Object.keys(api).sort()).toEqual(VALUES);
  const listed = [...read("index.ts").matchAll(/\{([^}]*)\}/g)].flatMap(([, names]) => names.match(/\b(?!type\b)\w+/g));
  expect([...listed, "z"].sort()).toEqual([...VALUES, ...TYPES].sort());
  const manual = read("docs/library.md");
  expect([...VALUES, ...TYPES].filter((name) => !new RegExp(`\`${name}[\`(]`).test(manual))).toEqual([]);
});

test("importing the package loads no dependency but zod", async () => {
  const hooks = join(tempDir(), "hooks.mjs");
  writeFileSync(
    hooks,
    `import { writeSync } from "node:fs";
     export function load(url, context, next) { writeSync(1, url + "\\n"); return next(url, context); }`,
  );
  const script = `(await import("node:module")).register("${pathToFileURL(hooks)}"); await import("otel-statsd");`;
  const program = spawnProgram(process.execPath, ["--input-type=module", "-e", script]);
  expect(await program.exited).toBe(0);
  expect([...new Set(program.stdout.match(/(?<=node_modules\/)[^/]+/g))]).toEqual(["zod"]);
});
