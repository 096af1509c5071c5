/** The `receivers`, `processors`, `exporters` and `extensions` sections. */

import type { Findings } from "../../config/findings.ts";
import { usableKeys } from "../../config/schema.ts";
import { isMapping, valueAt } from "../../config/tree.ts";
import type { CatalogEntry, ComponentKind, Factory } from "../../model/component.ts";
import { fingerprint } from "./fingerprint.ts";
import { ID_ADVICE, parseId } from "./ids.ts";
import type { PlannedComponent } from "./plan.ts";
import type { Lacking } from "./summary.ts";
import { describeSlip, isCollectorType, whyIdle } from "./unsupported-components.ts";
import { findEntry, keysAt, type Usage } from "./usage.ts";

export const KINDS: readonly ComponentKind[] = ["receiver", "processor", "exporter", "extension"];

export interface Section {
  readonly components: readonly PlannedComponent[];
  /** Also the ids of faulty components, so that a pipeline that lists one gets no second error. */
  readonly ids: readonly string[];
  readonly lacking: readonly Lacking[];
}

export async function readSection(
  kind: ComponentKind,
  tree: unknown,
  catalog: readonly CatalogEntry[],
  usage: Usage,
  findings: Findings,
): Promise<Section> {
  const components: PlannedComponent[] = [];
  const ids = new Set<string>();
  const lacking: Lacking[] = [];
  let previous: Factory | undefined;
  for (const key of keysAt(tree, [`${kind}s`])) {
    const path = [`${kind}s`, key];
    const body = valueAt(tree, path);
    const { type, id = key } = parseId(key) ?? {};
    if (ids.has(id)) findings.problem(path, "is defined twice; remove one");
    ids.add(id);
    const use = usage.of(kind, id);
    const entry = findEntry(catalog, kind, id);
    const misplaced = entry ? undefined : describeMisplaced(kind, type, body, previous);
    if (type === undefined || misplaced !== undefined) {
      findings.problem(path, misplaced ?? ID_ADVICE);
      continue;
    }
    if (use === "collector") continue;
    if (use === "unused") findings.warning(path, describeUnused(kind));
    if (entry === undefined) {
      if (use === "unused") continue;
      const idle = kind === "extension" ? whyIdle(type) : undefined;
      const slip = describeSlip(kind, type, catalog);
      if (idle !== undefined) findings.warning(path, `has no effect: ${idle}`);
      else if (slip !== undefined) findings.problem(path, slip);
      else lacking.push({ kind, id });
      continue;
    }
    const factory = await entry.load();
    previous = factory;
    // A component that never runs cannot change anything, so its settings may be ones that only a Collector has.
    const config = (use === "here" ? findings : findings.apart()).check(factory.schema, body, path);
    if (config === undefined) continue;
    const files = factory.files?.(config) ?? [];
    findings.files.push(...files);
    components.push({ kind, id, factory, config, fingerprint: fingerprint(config, body, files) });
  }
  return { components, ids: [...ids], lacking };
}

export function describeUnused(kind: ComponentKind | "connector"): string {
  return `is ${kind === "extension" ? "not in service.extensions" : "in no pipeline"}, so it does not run`;
}

/** A setting that has slipped to the level of the components is an error even though nothing lists it. */
function describeMisplaced(
  kind: ComponentKind,
  type: string | undefined,
  body: unknown,
  previous: Factory | undefined,
): string | undefined {
  if (type === undefined) return undefined;
  const isSection = body === null || body === undefined || isMapping(body);
  if (isSection && isCollectorType(kind, type)) return undefined;
  if (previous !== undefined && usableKeys(previous.schema).includes(type)) {
    return `is a key of the ${previous.type} ${kind} above; indent it further`;
  }
  return isSection ? undefined : `is a setting among the ids of the ${kind}s; indent it below its ${kind}`;
}
