/** A small catalog, so that the loader's rules are tested apart from any built-in's keys. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { ConfigError } from "../../config/error.ts";
import { duration, fileMode, ignored, secret, stringList, unsupported } from "../../config/values.ts";
import { loadPlan } from "../../pipeline/plan/load.ts";
import { tempDir } from "../support/agent.ts";

const source = z.strictObject({
  endpoint: z.string().default("localhost:1"),
  interval: duration.prefault("60s"),
  count: z.int().min(0).default(7),
  enabled: z.boolean().default(true),
  monotonic: z.boolean().default(false).meta({ gate: "receiver.statsd.monotonicCounterDefault" }),
  mode: fileMode.optional(),
  names: stringList.prefault(["default"]),
  observer: z.enum(["gauge", "summary"]).optional(),
  rules: z
    .array(
      z.discriminatedUnion("action", [
        z.strictObject({ action: z.literal("add"), value: z.string() }),
        z.strictObject({ action: z.literal("scale"), factor: z.number().default(1) }),
      ]),
    )
    .optional(),
  anything: z.unknown().optional(),
});

const sink = z.strictObject({
  url: z.string().optional(),
  password: secret.optional(),
  headers: z.record(z.string(), secret).optional(),
  key_file: z.string().optional(),
  rotation: z
    .strictObject({ max_days: z.int().default(3) })
    .optional()
    .meta({ onWhenPresent: true }),
  tls: z.strictObject({ insecure: z.boolean().default(false) }).optional(),
  buffer: ignored("Node sizes its buffers"),
  tpm: unsupported("use key_file"),
});

const entry = (kind, types, schema, files = undefined) => ({
  kind,
  types,
  load: async () => ({ kind, type: types[0], schema, files, create: () => ({}) }),
});

export const catalog = [
  entry("receiver", ["source"], source),
  entry("processor", ["pass"], z.strictObject({})),
  entry("exporter", ["sink", "sink_v2"], sink, (config) => (config.key_file ? [config.key_file] : [])),
  entry("extension", ["helper"], z.strictObject({})),
];

export const BASE = `receivers:
  source:
exporters:
  sink:
service:
  pipelines:
    metrics:
      receivers: [source]
      exporters: [sink]
`;

/** `BASE` with these lines, which start at line 3 or follow `sink:`, as the components' bodies. */
export function withBodies(sourceLines, sinkLines = []) {
  const body = (lines) => lines.map((line) => `    ${line}\n`).join("");
  return BASE.replace("source:\n", () => `source:\n${body(sourceLines)}`).replace(
    "sink:\n",
    () => `sink:\n${body(sinkLines)}`,
  );
}

export function writeFile(content, name = "c.yaml") {
  const file = join(tempDir(), name);
  writeFileSync(file, content);
  return file;
}

export function load(content, { sources = [], ...rest } = {}) {
  return loadPlan({ sources: [writeFile(content), ...sources], ...rest }, catalog);
}

export function configOf(plan, id) {
  return plan.components.find((component) => component.id === id).config;
}

export async function sourceConfig(...lines) {
  return configOf(await load(withBodies(lines)), "source");
}

/** The lines of the error, without the temporary folder. */
export async function problemsIn(content, options = {}) {
  const error = await load(content, options).catch((error) => error);
  if (!(error instanceof ConfigError)) throw new Error("Expected a ConfigError", { cause: error });
  return error.message.replace(/\S*otel-statsd-\w+\//g, "").split("\n");
}
