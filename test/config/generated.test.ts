import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { BUILT_IN_CONFIG } from "../../cli/built-in.ts";
import { builtIns } from "../../registry.ts";
import { renderJsonSchema } from "../../scripts/generate/json-schema.ts";
import { keysOf } from "../../scripts/generate/keys.ts";
import { renderReference } from "../../scripts/generate/reference.ts";

const read = (name) => readFileSync(new URL(`../../${name}`, import.meta.url), "utf8");

test.each([
  ["config.schema.json", renderJsonSchema],
  ["docs/reference.md", renderReference],
])("%s is true to the schemas", async (name, render) => {
  expect(read(name) === (await render(builtIns)), "run `npm run generate`").toBe(true);
});

test("every key has a description", async () => {
  const undescribed = (keys, prefix) =>
    keys.flatMap(({ name, description, children }) => [
      ...(description === "" ? [`${prefix}.${name}`] : []),
      ...undescribed(children, `${prefix}.${name}`),
    ]);
  const factories = await Promise.all(builtIns.map(({ load }) => load()));
  expect(factories.flatMap(({ type, schema }) => undescribed(keysOf(schema), type))).toEqual([]);
});

describe("the JSON Schema", () => {
  const ajv = new Ajv({
    keywords: ["doNotSuggest"],
    strictTypes: false,
    validateFormats: false,
    code: { optimize: false },
  });
  const validate = ajv.compile(JSON.parse(read("config.schema.json")));

  test("accepts the example and the built-in config", () => {
    for (const config of [parse(read("config.example.yaml")), BUILT_IN_CONFIG]) {
      expect(validate(config), ajv.errorsText(validate.errors)).toBe(true);
    }
  });

  test.each([
    ["receivers: {statsd: , statsd/b: {endpoint: }}", true],
    ["receivers: {statsd: {enable_metric_type: '${env:X}', timer_histogram_mapping: ['${file:a}']}}", true],
    ["exporters: '${file:exporters.yaml}'", true],
    ["exporters: {otlp_grpc/a: {endpoint: 'h:1', sending_queue: {batch: }}}", true],
    ["receivers: {statsd: {enable_metric_type: maybe}}", false],
    ["receivers: {statsd/b: {endpiont: x}}", false],
    ["receivers: {statsd: {timer_histogram_mapping: [{statsd_type: timer, observer_type: pie}]}}", false],
    ["exporters: {kafka: }", false],
    ["exporters: {file: {path: a, encoding: b}}", false],
    ["service: {pipelines: {traces: }}", false],
  ])("%s: %s", (yaml, isValid) => {
    expect(validate(parse(yaml))).toBe(isValid);
  });
});

test("every component loads from the source alone, as `npm run generate` needs before any build", async () => {
  vi.resetModules();
  vi.doMock("../../config/package.ts", async (original) => ({
    ...(await original<object>()),
    builtFile: (name) => expect.unreachable(`${name} is looked for while a module loads`),
  }));
  onTestFinished(() => vi.doUnmock("../../config/package.ts"));
  const fresh = await import("../../registry.ts");
  expect(await renderReference(fresh.builtIns)).toContain("inspect");
});
