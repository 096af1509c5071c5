/** The Collector's config as it is written, and which of its components can run here. No reference is expanded. */
import type * as z from "zod";
import { check } from "../../config/check.ts";
import { ConfigError, type ConfigProblem, describeProblem } from "../../config/error.ts";
import { SCHEMES } from "../../config/providers.ts";
import { isMapping, mapValues, type Path, valueAt } from "../../config/tree.ts";
import { parseYamlMap } from "../../config/yaml.ts";
import type { ComponentKind } from "../../model/component.ts";
import { KINDS } from "../../pipeline/plan/components.ts";
import {
  findEntry,
  idOf,
  idsAt,
  keysAt,
  typeOf,
  type WrittenPipeline,
  writtenPipelines,
} from "../../pipeline/plan/usage.ts";
import { builtIns } from "../../registry.ts";

/** An escaped `$`, or a reference, which may have one more inside it. */
const DOLLAR = /\$\$|\$\{(?:[^{}]|\{[^{}]*\})*\}/g;
/** The keys whose value is the id of an extension. */
const EXTENSION_KEYS = ["authenticator", "storage"];

/** What keeps a section from running here, and which of its keys would have no effect. Paths start within it. */
export interface Verdict {
  readonly problems: readonly ConfigProblem[];
  readonly warnings: readonly ConfigProblem[];
}

export class CollectorConfig {
  readonly tree: unknown;
  readonly pipelines: readonly WrittenPipeline[];
  /** The ids in `service.extensions`. */
  readonly extensions: readonly string[];
  readonly #verdicts = new Map<string, Verdict>();

  private constructor(tree: unknown) {
    this.tree = tree;
    this.pipelines = writtenPipelines(tree);
    this.extensions = idsAt(tree, ["service", "extensions"]);
  }

  /** Throws a `ConfigError` unless the file alone shows which components each pipeline has. */
  static async read(text: string, name: string): Promise<CollectorConfig> {
    const document = parseYamlMap(text, name);
    const config = new CollectorConfig(document.value);
    const problems = config
      .#outlineProblems()
      .map((problem) => ({ ...problem, position: document.locate(problem.path ?? []) }));
    if (problems.length > 0) throw new ConfigError(problems);
    for (const kind of KINDS) {
      for (const id of config.ids(kind)) {
        const factory = await findEntry(builtIns, kind, id)?.load();
        if (factory)
          config.#verdicts.set(`${kind} ${id}`, judge(factory.schema, config.body(kind, id), kind === "processor"));
      }
    }
    return config;
  }

  ids(kind: ComponentKind | "connector"): string[] {
    return keysAt(this.tree, [`${kind}s`]).map(idOf);
  }

  pathOf(kind: ComponentKind, id: string): Path {
    return [`${kind}s`, keysAt(this.tree, [`${kind}s`]).find((key) => idOf(key) === id) ?? id];
  }

  body(kind: ComponentKind, id: string): unknown {
    return valueAt(this.tree, this.pathOf(kind, id));
  }

  /** Undefined for a type that otel-statsd does not have. */
  verdict(kind: ComponentKind, id: string): Verdict | undefined {
    return this.#verdicts.get(`${kind} ${id}`);
  }

  /** The extensions that a component names. */
  extensionsOf(kind: ComponentKind, id: string): string[] {
    return textsIn(this.body(kind, id))
      .filter(([path]) => EXTENSION_KEYS.includes(String(path.at(-1))))
      .map(([, text]) => idOf(text))
      .filter((extension) => this.extensions.includes(extension));
  }

  /** Whether a processor looks at who sent the metrics. */
  readsSender(processor: string): boolean {
    const body = JSON.stringify(this.body("processor", processor) ?? {});
    return /^k8s_?attributes$/.test(typeOf(processor)) || body.includes("from_context");
  }

  /** Undefined if the component can run here. */
  whyNotHere(kind: ComponentKind, id: string): string | undefined {
    if (kind === "exporter" && this.ids("connector").includes(id)) return "otel-statsd has no connectors";
    const verdict = this.verdict(kind, id);
    if (verdict === undefined) return `otel-statsd has no ${typeOf(id)} ${kind}`;
    const [problem] = verdict.problems;
    if (problem !== undefined) {
      // A processor's error may quote a statement, and a statement may hold a secret.
      const message = kind === "processor" ? "validate says why" : problem.message;
      return `otel-statsd refuses its settings (${describeProblem({ ...problem, message })})`;
    }
    const needed = kind === "extension" ? [] : this.extensionsOf(kind, id);
    const missing = needed.find((extension) => this.whyNotHere("extension", extension) !== undefined);
    return missing && `it needs the extension ${missing}, and ${this.whyNotHere("extension", missing)}`;
  }

  #outlineProblems(): ConfigProblem[] {
    const sections = [...KINDS, "connector"].map((kind) => [`${kind}s`]);
    const pipelines = this.pipelines.map(({ key }) => ["service", "pipelines", key]);
    const maps = [...sections, ["service"], ["service", "pipelines"], ...pipelines];
    const lists = [["service", "extensions"], ...pipelines];
    const hidden = [
      ...maps.filter((path) => !isMapping(valueAt(this.tree, path) ?? {})),
      ...lists.filter((path) => textsIn(valueAt(this.tree, path)).some(([, text]) => text.includes("${"))),
    ];
    if (hidden.length > 0) {
      const message = "must be written out in this file, since migrate expands no ${...} reference";
      return [...new Set(hidden)].map((path) => ({ path, message }));
    }
    return this.pipelines.flatMap((pipeline) =>
      (["receiver", "processor", "exporter"] as const).flatMap((kind) => {
        const defined = [...this.ids(kind), ...this.ids("connector")];
        const path = ["service", "pipelines", pipeline.key, `${kind}s`];
        const advice = "define it, or merge the Collector's --config files into one";
        return pipeline[`${kind}s`]
          .filter((id) => !defined.includes(id))
          .map((id) => ({ path, message: `"${id}" is not defined under ${kind}s; ${advice}` }));
      }),
    );
  }
}

/**
 * Checks a section whose references are unknown, so a complaint about a value that has one is dropped. With
 * `hasStatements` a reference within longer text is taken for a number, and the rest of that text still counts.
 */
export function judge(schema: z.ZodType, section: unknown, hasStatements = false): Verdict {
  const { problems, warnings } = check(schema, withStandIns(section));
  const isUnknown = ({ path = [] }: ConfigProblem): boolean => {
    const value = valueAt(section, path);
    const references = typeof value === "string" ? referencesIn(value) : [];
    return hasStatements ? references[0] === value && value !== undefined : references.length > 0;
  };
  const foreignSchemes = textsIn(section).flatMap(([path, text]) =>
    referencesIn(text).flatMap((reference) => {
      const scheme = /^\$\{([a-z][a-z\d+.-]+):(?!-)/i.exec(reference)?.[1];
      return scheme === undefined || SCHEMES.includes(scheme)
        ? []
        : { path, message: `has no ${scheme}: provider here` };
    }),
  );
  return { problems: [...problems.filter((problem) => !isUnknown(problem)), ...foreignSchemes], warnings };
}

function referencesIn(text: string): string[] {
  return (text.match(DOLLAR) ?? []).filter((match) => match !== "$$");
}

function withStandIns(value: unknown): unknown {
  if (typeof value === "string") return value.replace(DOLLAR, (match) => (match === "$$" ? "$" : "1"));
  if (Array.isArray(value)) return value.map(withStandIns);
  return isMapping(value) ? mapValues(value, withStandIns) : value;
}

function textsIn(value: unknown, path: Path = []): [Path, string][] {
  if (typeof value === "string") return [[path, value]];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) => textsIn(item, [...path, key]));
}
