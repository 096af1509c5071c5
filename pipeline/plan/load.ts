/** From `--config` and `--set` to a plan: read, merge, expand, validate. */

import { ConfigError, type ConfigProblem, describeProblem } from "../../config/error.ts";
import { expand } from "../../config/expand.ts";
import { Findings } from "../../config/findings.ts";
import { readGates } from "../../config/gates.ts";
import { MAX_WARNINGS_SHOWN } from "../../config/limits.ts";
import { locateIn, readLayers } from "../../config/sources.ts";
import { merge, type Path, pathKey, valueAt } from "../../config/tree.ts";
import type { CatalogEntry, ComponentKind } from "../../model/component.ts";
import { telemetrySchema } from "../../telemetry/config.ts";
import { KINDS, readSection } from "./components.ts";
import type { Plan, PlannedComponent } from "./plan.ts";
import { checkOutline, readExtensions, readPipelines } from "./service-section.ts";
import { type Lacking, summarise } from "./summary.ts";
import { findEntry, idOf, Usage } from "./usage.ts";

export interface PlanInput {
  /** `--config` values, merged in order over `object`. */
  readonly sources?: readonly string[];
  /** `--set` values, merged last. */
  readonly sets?: readonly string[];
  /** A config as plain values. Its strings are expanded like a file's. */
  readonly object?: unknown;
  /** `--feature-gates` values. */
  readonly featureGates?: readonly string[];
  /** Told of each file that the config names, even if that file is missing or the config is bad. */
  onFile?(path: string): void;
}

/** Throws one `ConfigError` that lists every problem. */
export async function loadPlan(input: PlanInput, catalog: readonly CatalogEntry[]): Promise<Plan> {
  const layers = await readLayers(input.sources ?? [], input.sets ?? []);
  const expansion = await expand(layers.map(({ value }) => value).reduce(merge, input.object ?? {}));
  const gates = readGates(input.featureGates ?? []);
  const findings = new Findings({ origins: expansion.origins, blanks: expansion.blanks, gates: gates.enabled });
  const usage = new Usage(expansion.value, catalog);
  const { parts, lacking } = await readParts(expansion.value, catalog, usage, findings);
  for (const path of [...expansion.files, ...findings.files]) input.onFile?.(path);

  const locate = (path: Path): string | undefined => locateIn([...layers, ...expansion.layers], path);
  // A value whose reference failed is still its unexpanded text, and a second complaint about it would mislead.
  const unexpanded = new Set(expansion.problems.map(({ path = [] }) => pathKey(path)));
  const invalid = findings.problems.filter(({ path = [] }) => !unexpanded.has(pathKey(path)));
  // `migrate` takes one file.
  const summary = summarise(usage, lacking, layers.length === 1 ? layers[0].file : undefined);
  // A Collector has providers and files of its own, so the references in its components are not judged here.
  const isCollectors = ({ path: [section, key] = [] }: ConfigProblem): boolean =>
    KINDS.some((kind) => section === `${kind}s` && key !== undefined && !runsHere(kind, idOf(String(key))));
  const runsHere = (kind: ComponentKind, id: string): boolean =>
    usage.of(kind, id) === "here" && findEntry(catalog, kind, id) !== undefined;
  const unreadable = expansion.problems.filter((problem) => summary === undefined || !isCollectors(problem));
  const problems = place([...gates.problems, ...unreadable, ...invalid], locate);
  if (summary !== undefined) problems.unshift(summary);
  if (parts === undefined || problems.length > 0) throw new ConfigError(problems);

  const warnings = place([...gates.warnings, ...expansion.warnings, ...findings.warnings], locate);
  const files = [...layers.flatMap(({ file }) => file ?? []), ...expansion.files, ...findings.files];
  const blankSecrets = place(findings.blankSecrets, locate);
  return { ...parts, warnings: describeWarnings(warnings), blankSecrets, files: [...new Set(files)], locate };
}

function describeWarnings(warnings: readonly ConfigProblem[]): string[] {
  const lines = [...new Set(warnings.map(describeProblem))];
  const more = lines.splice(MAX_WARNINGS_SHOWN).length;
  return more === 0 ? lines : [...lines, `${more} more warnings are not shown`];
}

type Parts = Pick<Plan, "components" | "pipelines" | "extensions" | "telemetry">;

async function readParts(
  tree: unknown,
  catalog: readonly CatalogEntry[],
  usage: Usage,
  findings: Findings,
): Promise<{ parts?: Parts; lacking: Lacking[] }> {
  checkOutline(tree, usage, findings);
  const lacking: Lacking[] = [];
  const components: PlannedComponent[] = [];
  const defined: Record<ComponentKind, readonly string[]> = {
    receiver: [],
    processor: [],
    exporter: [],
    extension: [],
  };
  for (const kind of KINDS) {
    const section = await readSection(kind, tree, catalog, usage, findings);
    lacking.push(...section.lacking);
    components.push(...section.components);
    defined[kind] = section.ids;
  }
  const extensions = readExtensions(tree, defined, findings).filter((id) => findEntry(catalog, "extension", id));
  const pipelines = readPipelines(tree, defined, usage, findings);
  const telemetryPath = ["service", "telemetry"];
  const telemetry = findings.check(telemetrySchema, valueAt(tree, telemetryPath), telemetryPath);
  return { parts: telemetry && { components, pipelines, extensions, telemetry }, lacking };
}

/** Gives each problem its position, and puts them in reading order. */
function place(problems: readonly ConfigProblem[], locate: Plan["locate"]): ConfigProblem[] {
  return problems
    .map((problem) => {
      const position = problem.position ?? locate(problem.path ?? []);
      return {
        problem: { ...problem, position },
        order: position?.replace(/\d+/g, (digits) => digits.padStart(9, "0")) ?? "",
      };
    })
    .sort((a, b) => Number(a.order > b.order) - Number(a.order < b.order))
    .map(({ problem }) => problem);
}
