/** The `receivers`, `processors`, `exporters` and `extensions` sections. */

import type { Findings } from "../../config/findings.ts";
import { usableKeys } from "../../config/schema.ts";
import { closest } from "../../config/suggest.ts";
import { isMapping, valueAt } from "../../config/tree.ts";
import type { CatalogEntry, ComponentKind, Factory } from "../../model/component.ts";
import { fingerprint } from "./fingerprint.ts";
import { ID_ADVICE, parseId } from "./ids.ts";
import type { PlannedComponent } from "./plan.ts";
import { adviceForUnsupported } from "./unsupported-components.ts";

export const KINDS: readonly ComponentKind[] = ["receiver", "processor", "exporter", "extension"];

export interface Section {
  readonly components: readonly PlannedComponent[];
  /** Also the ids of faulty components, so that a pipeline that lists one gets no second error. */
  readonly ids: readonly string[];
}

export async function readSection(
  kind: ComponentKind,
  tree: unknown,
  catalog: readonly CatalogEntry[],
  findings: Findings,
): Promise<Section> {
  const section = valueAt(tree, [`${kind}s`]);
  const components: PlannedComponent[] = [];
  const ids: string[] = [];
  let previous: Factory | undefined;
  for (const [key, body] of Object.entries(isMapping(section) ? section : {})) {
    const path = [`${kind}s`, key];
    const { type, id = key } = parseId(key) ?? {};
    if (ids.includes(id)) findings.problem(path, "is defined twice; remove one");
    ids.push(id);
    const entry = catalog.find((entry) => entry.kind === kind && type !== undefined && entry.types.includes(type));
    if (entry === undefined) {
      findings.problem(path, type === undefined ? ID_ADVICE : describeUnknown(kind, type, catalog, previous));
      continue;
    }
    const factory = await entry.load();
    previous = factory;
    const config = findings.check(factory.schema, body, path);
    if (config === undefined) continue;
    const files = factory.files?.(config) ?? [];
    findings.files.push(...files);
    components.push({ kind, id, factory, config, fingerprint: fingerprint(config, body, files) });
  }
  return { components, ids };
}

function describeUnknown(
  kind: ComponentKind,
  type: string,
  catalog: readonly CatalogEntry[],
  previous: Factory | undefined,
): string {
  if (previous !== undefined && usableKeys(previous.schema).includes(type)) {
    return `is a key of the ${previous.type} ${kind} above; indent it further`;
  }
  const advice = adviceForUnsupported(kind, type);
  if (advice !== undefined) return `the ${type} ${kind} is not supported: ${advice}`;
  const other = catalog.find((entry) => entry.types.includes(type));
  if (other !== undefined) return `there is no ${type} ${kind}; move it under ${other.kind}s`;
  const entries = catalog.filter((entry) => entry.kind === kind);
  const match = closest(
    type,
    entries.flatMap(({ types }) => types),
  );
  if (match !== undefined) return `unknown ${kind} type "${type}"; did you mean "${match}"?`;
  const types = entries.map(({ types }) => types[0]).join(", ");
  return `unknown ${kind} type "${type}"; use one of ${types}, or load its plugin with --plugin`;
}
