/** config.schema.json, with which editors complete and check a config. Draft 7 is the one they all read. */
import * as z from "zod";
import type { Schema } from "../../config/schema.ts";
import { isMapping, type Mapping, mapValues } from "../../config/tree.ts";
import type { CatalogEntry, ComponentKind } from "../../model/component.ts";
import { KINDS } from "../../pipeline/plan/components.ts";
import { telemetrySchema } from "../../telemetry/config.ts";

const REFERENCE = { $ref: "#/definitions/reference" };
const OWN_META = ["gate", "gatedDefault", "ignored", "onWhenPresent", "unsupported"];

const ids = (description: string): z.ZodType =>
  z
    .union([z.array(z.string()), z.string()])
    .optional()
    .describe(description);
const pipeline = z.strictObject({
  receivers: ids("The receivers that feed this pipeline."),
  processors: ids("The processors, in the order they run."),
  exporters: ids("The exporters, each of which gets every point."),
});

export async function renderJsonSchema(catalog: readonly CatalogEntry[]): Promise<string> {
  const definitions: Record<string, unknown> = {
    reference: { type: "string", pattern: "\\$\\{.+\\}", description: "A reference such as ${env:NAME}." },
    pipeline: convert(pipeline, "pipeline"),
    telemetry: convert(telemetrySchema, "telemetry"),
  };
  for (const { kind, types, load } of catalog) {
    const name = `${kind}.${types[0]}`;
    definitions[name] = convert((await load()).schema, name);
  }
  const service = closedMap({
    extensions: loosen(jsonSchemaOf(ids("The extensions that run."))),
    pipelines: byId([["metrics", "pipeline"]]),
    telemetry: { $ref: "#/definitions/telemetry" },
  });
  const sections = Object.fromEntries(KINDS.map((kind) => [`${kind}s`, section(kind, catalog)]));
  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "otel-statsd config",
    type: "object",
    properties: { ...sections, connectors: orReference(closedMap({})), service: orReference(service) },
    additionalProperties: false,
    definitions: shareBlocks(definitions),
  };
  return `${JSON.stringify(schema, null, 1)}\n`;
}

function section(kind: ComponentKind, catalog: readonly CatalogEntry[]): Mapping {
  const entries = catalog.filter((entry) => entry.kind === kind);
  return byId(entries.flatMap(({ types }) => types.map((type) => [type, `${kind}.${types[0]}`] as const)));
}

/** Gives each block that recurs, such as `tls`, one definition. */
function shareBlocks(definitions: Mapping): Mapping {
  const counts = new Map<string, number>();
  const names = new Map<string, string>();
  const shared: Record<string, unknown> = {};
  const isBlock = (node: unknown): node is Mapping => isMapping(node) && node.type === "object" && "properties" in node;
  JSON.stringify(definitions, (_key, node) => {
    if (isBlock(node)) counts.set(JSON.stringify(node), (counts.get(JSON.stringify(node)) ?? 0) + 1);
    return node;
  });
  const replace = (node: unknown): unknown => {
    if (Array.isArray(node)) return node.map(replace);
    if (!isMapping(node)) return node;
    const text = JSON.stringify(node);
    if (!isBlock(node) || counts.get(text) === 1) return mapValues(node, replace);
    if (!names.has(text)) {
      const name = `block.${names.size + 1}`;
      names.set(text, name);
      shared[name] = mapValues(node, replace);
    }
    return { $ref: `#/definitions/${names.get(text)}` };
  };
  return { ...mapValues(definitions, replace), ...shared };
}

/** Editors suggest the keys in `properties`; the patterns admit `type/name`. */
function byId(types: readonly (readonly [type: string, definition: string])[]): Mapping {
  const keyed = (key: (type: string) => string): Mapping =>
    Object.fromEntries(types.map(([type, definition]) => [key(type), { $ref: `#/definitions/${definition}` }]));
  return orReference({ ...closedMap(keyed((type) => type)), patternProperties: keyed((type) => `^${type}/.+$`) });
}

function closedMap(properties: Mapping): Mapping {
  return { type: "object", properties, additionalProperties: false };
}

function jsonSchemaOf(schema: Schema): Mapping {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: "input", target: "draft-7", unrepresentable: "any" });
  return rest;
}

/** A recursive schema refers to its own root, which is about to become a definition. */
function convert(schema: Schema, name: string): Mapping {
  const rebased = JSON.stringify(jsonSchemaOf(schema)).replaceAll('"$ref":"#', `"$ref":"#/definitions/${name}`);
  const { definitions, ...root } = JSON.parse(rebased);
  const inner = isMapping(definitions) && { definitions: mapValues(definitions, (node) => loosen(node as Mapping)) };
  return { ...loosen(root), ...inner };
}

/** Lets a null or a reference stand for this value and for every value within it. */
function loosen(node: Mapping): Mapping {
  const { description, default: fallback, ...rules } = loosenWithin(node);
  const notes = { description, default: fallback };
  if (node.ignored !== undefined) return { ...notes, doNotSuggest: true };
  if (node.unsupported !== undefined) return { ...notes, doNotSuggest: true, type: "null" };
  return { ...notes, ...orReference(rules) };
}

function loosenWithin(node: Mapping): Mapping {
  const entries = Object.entries(node).flatMap(([key, value]) => {
    if (OWN_META.includes(key) || Math.abs(value as number) === Number.MAX_SAFE_INTEGER) return [];
    if (key === "properties") return [[key, mapValues(value as Mapping, (inner) => loosen(inner as Mapping))]];
    if ((key === "items" || key === "additionalProperties") && isMapping(value)) return [[key, loosen(value)]];
    // Once a reference can stand for a discriminator, more than one option may match.
    if (key === "anyOf" || key === "oneOf") return [["anyOf", (value as Mapping[]).map(loosenWithin)]];
    return [[key, value]];
  });
  return Object.fromEntries(entries);
}

function orReference(rules: Mapping): Mapping {
  const keys = Object.keys(rules);
  if (keys.length === 0) return {};
  if (keys.length === 1 && rules.type === "string") return { type: ["string", "null"] };
  const options = keys.length === 1 && Array.isArray(rules.anyOf) ? rules.anyOf : [rules];
  return { anyOf: [...options, REFERENCE, { type: "null" }] };
}
