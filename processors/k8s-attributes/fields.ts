/** The attributes that `extract.labels` and `extract.annotations` take from an object. */
import { expandTemplate } from "../../config/captures.ts";
import { compileRegex } from "../../config/regex.ts";
import type { ApiObject, StringMap } from "./api/objects.ts";
import type { Config, FieldRule, Kind } from "./config.ts";

type Field = readonly [name: string, value: string];

const OTEL_PREFIX = "resource.opentelemetry.io/";

function compileRule({ key, key_regex, tag_name }: FieldRule, prefix: string): (fields: StringMap) => Field[] {
  if (key !== "") return (fields) => (Object.hasOwn(fields, key) ? [[tag_name || prefix + key, fields[key]]] : []);
  const regex = compileRegex(`^(?:${key_regex})$`);
  // As in the Collector, a name without a group is not used, since all the keys would share it.
  const nameOf = (key: string): string =>
    tag_name.includes("$") ? expandTemplate(tag_name, regex, key) : prefix + key;
  return (fields) =>
    Object.entries(fields)
      .filter(([key, value]) => value !== "" && regex.test(key))
      .map(([key, value]) => [nameOf(key), value]);
}

function otelAnnotations(annotations: StringMap): Field[] {
  return Object.entries(annotations)
    .filter(([key, value]) => value !== "" && key.startsWith(OTEL_PREFIX))
    .map(([key, value]) => [key.slice(OTEL_PREFIX.length), value]);
}

export function fieldReader({ extract }: Config, kind: Kind): (object: ApiObject) => StringMap {
  const compile = (rules: readonly FieldRule[], noun: string) =>
    rules.filter(({ from }) => from === kind).map((rule) => compileRule(rule, `k8s.${kind}.${noun}.`));
  const labels = compile(extract.labels, "label");
  const annotations = compile(extract.annotations, "annotation");
  if (kind === "pod" && extract.otel_annotations) annotations.push(otelAnnotations);
  return ({ metadata }) =>
    Object.fromEntries([
      ...labels.flatMap((take) => take(metadata.labels ?? {})),
      ...annotations.flatMap((take) => take(metadata.annotations ?? {})),
    ]);
}
