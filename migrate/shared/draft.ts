/** Writes a new config as commented YAML. */
import { Document, isScalar, type Node, Pair, Scalar, YAMLMap, YAMLSeq } from "yaml";
import { isMapping, type Mapping, mapValues } from "../../config/tree.ts";
import { neutralise } from "../../model/text.ts";
import { CONFIG_FILE, type Conversion } from "../converter.ts";
import { reportLines } from "../report.ts";
import { requiredVariables } from "./references.ts";
import type { Setting } from "./setting.ts";

const WIDTH = 110;

class Commented {
  readonly comment: string;
  readonly value: unknown;

  constructor(comment: string, value: unknown) {
    this.comment = comment;
    this.value = value;
  }
}

/** The value, with a comment above its key or list item. */
export function commented(comment: string, value: unknown): unknown {
  return value === undefined ? undefined : new Commented(comment, value);
}

export interface Pipeline {
  readonly receivers: readonly string[];
  readonly processors: readonly string[];
  readonly exporters: readonly string[];
}

/** Components by id. A key whose value is undefined is not written. */
export interface Draft {
  readonly receivers: Mapping;
  readonly processors?: Mapping;
  readonly exporters: Mapping;
  readonly extensions?: Mapping;
  /** By default one pipeline runs through every component, in order. */
  readonly pipelines?: Readonly<Record<string, Pipeline>>;
  /** `service.telemetry.logs` */
  readonly logs?: Mapping;
  readonly steps: readonly string[];
}

/** The config starts with all that did not carry over, so that the file explains itself after the report is gone. */
export function finish(origin: string, root: Setting, draft: Draft): Conversion {
  const { receivers, processors = {}, exporters, extensions = {} } = draft;
  const whole = { receivers: idsOf(receivers), processors: idsOf(processors), exporters: idsOf(exporters) };
  const service = {
    extensions: unlessEmpty(idsOf(extensions)),
    telemetry: unlessEmpty({ logs: unlessEmpty(draft.logs ?? {}) }),
    pipelines: mapValues(draft.pipelines ?? { metrics: whole }, withoutEmptyLists),
  };
  const sections = { receivers, processors, exporters, extensions, service };
  const body = Object.entries(sections)
    .filter(([, section]) => idsOf(section).length > 0)
    .map(([name, section]) => toYaml({ [name]: section }))
    .join("\n");

  const findings = root.findings();
  const variables = requiredVariables(body);
  const steps = [...draft.steps, ...(variables.length > 0 ? [`Export ${variables.join(", ")} for the agent.`] : [])];
  const differences = findings.filter(({ outcome }) => outcome === "changed" || outcome === "unsupported");
  const header = [`Written by otel-statsd migrate from ${origin}.`, ...reportLines({ findings: differences, steps })]
    .flatMap((line) => wrap(line, line.startsWith("  - ") ? "    " : ""))
    .map((line) => `# ${line}`.trimEnd());
  return { files: { [CONFIG_FILE]: `${header.join("\n")}\n\n${body}` }, findings, steps };
}

export function idsOf(components: Mapping): string[] {
  return Object.keys(components).filter((id) => components[id] !== undefined);
}

export function unlessEmpty<Value extends object>(value: Value): Value | undefined {
  return Object.values(value).some((item) => item !== undefined) ? value : undefined;
}

function withoutEmptyLists(pipeline: unknown): Mapping {
  return mapValues(pipeline as Mapping, (ids) => unlessEmpty(ids as string[]));
}

function toYaml(value: unknown): string {
  // The loader reads numbers as YAML 1.1 does, so text such as `1_000` needs quotes too.
  const document = new Document(null, { compat: "yaml-1.1" });
  return Object.assign(document, { contents: toNode(value) }).toString({
    lineWidth: 0,
    flowCollectionPadding: false,
    singleQuote: true,
  });
}

function toNode(value: unknown): Node {
  if (value instanceof Commented) return withComment(toNode(value.value), value);
  if (Array.isArray(value)) {
    const list = new YAMLSeq<Node>();
    list.items = value.filter((item) => item !== undefined).map(toNode);
    list.flow = list.items.every((item) => isScalar(item) && !item.commentBefore && !/[ (]/.test(String(item.value)));
    return list;
  }
  if (!isMapping(value)) return new Scalar(value);
  const map = new YAMLMap();
  for (const [name, item] of Object.entries(value).filter(([, item]) => item !== undefined)) {
    const key = new Scalar(name);
    map.items.push(
      item instanceof Commented ? new Pair(withComment(key, item), toNode(item.value)) : new Pair(key, toNode(item)),
    );
  }
  return map;
}

function withComment(node: Node, { comment }: Commented): Node {
  const lines = wrap(comment, "").map((line) => ` ${line}`);
  return Object.assign(node, { commentBefore: lines.join("\n") });
}

function wrap(text: string, indent: string): string[] {
  const [first, ...words] = neutralise(text).split(/(?<=\S) /);
  const lines = [first];
  for (const word of words) {
    const joined = `${lines.at(-1)} ${word}`;
    if (joined.length > WIDTH) lines.push(indent + word);
    else lines[lines.length - 1] = joined;
  }
  return lines;
}
