/** The final labels of the points that come from one resource and scope. */

import { attributeText, getAttribute } from "../../../model/attributes.ts";
import type { Attributes, Resource, Scope } from "../../../model/metrics.ts";
import { SERVICE_KEYS } from "../../shared/resource-attributes.ts";
import { formatLabels, type Label } from "./label-text.ts";
import { type FamilyKind, labelName, type NameRules } from "./names.ts";

export interface LabelRules extends NameRules {
  /** On every series. `const_labels` push a tag of the same name aside; `external_labels` give way to it. */
  readonly fixedLabels: Readonly<Record<string, string>>;
  readonly tagsWin: boolean;
  readonly scopeInfo: boolean;
  /** Globs on the keys of the resource attributes that become labels. */
  readonly resourceLabels: { readonly included: readonly string[]; readonly excluded: readonly string[] };
  /** When a resource gets a `target_info` series. */
  readonly targetInfo: "never" | "job_and_instance" | "job_or_instance";
}

export const NO_SCOPE: Scope = { name: "" };

export const SCOPE_LABELS = ["otel_scope_name", "otel_scope_schema_url", "otel_scope_version"];

const MAX_RECENT_KEYS = 256;

const OWN_LABEL: Readonly<Record<FamilyKind, string>> = {
  counter: "",
  gauge: "",
  summary: "quantile",
  histogram: "le",
  exponential: "le",
};

/** Scope labels are long and nearly always the same, so a series' key holds one character that stands for them. */
interface ScopeLabels {
  readonly mark: string;
  readonly labels: readonly Label[];
  readonly text: string;
}

/** Labels that no tag causes. A forced one pushes a tag of its name aside, and a default gives way. */
interface AddedLabels {
  readonly forced: ReadonlyMap<string, string>;
  readonly defaults: ReadonlyMap<string, string>;
}

function matchesAny(globs: readonly string[], key: string): boolean {
  const source = (glob: string): string =>
    glob
      .replace(/[\\^$.+()[\]{}|]/g, "\\$&")
      .replace(/\*+/g, ".*")
      .replaceAll("?", ".");
  return globs.some((glob) => new RegExp(`^${source(glob)}$`, "su").test(key));
}

function targetLabels({ attributes }: Resource): Map<string, string> {
  const [name, namespace, instance] = SERVICE_KEYS.map((key) => attributeText(getAttribute(attributes, key) ?? ""));
  const job = name !== "" && namespace !== "" ? `${namespace}/${name}` : name;
  return new Map(Object.entries({ job, instance }).filter(([, value]) => value !== ""));
}

export class Origin {
  readonly resource: Resource;
  readonly scope: Scope;
  readonly scopeLabels: ScopeLabels;
  /** The key of the resource's `target_info` series, if it has one. */
  readonly targetKey: string | undefined;
  readonly #rules: LabelRules;
  readonly #added: AddedLabels;
  readonly #promoted: Attributes | undefined;
  /** By the label that the kind of metric keeps for itself. Holding keys, not series, lets expired series go. */
  readonly #keys = new Map<string, WeakMap<Attributes, string>>();
  /** The same for keys that are seldom asked for again. It lets the series that start together share a string. */
  readonly #recentKeys = new Map<string, WeakMap<Attributes, string>>();
  #recentCount = 0;

  constructor(resource: Resource, scope: Scope, scopeLabels: ScopeLabels, rules: LabelRules) {
    this.resource = resource;
    this.scope = scope;
    this.scopeLabels = scopeLabels;
    this.#rules = rules;
    const target = targetLabels(resource);
    const fixed = Object.entries(rules.fixedLabels)
      .filter(([, value]) => value !== "")
      .map(([key, value]): Label => [labelName(key, rules), value]);
    const defaults = new Map(rules.tagsWin ? fixed : []);
    this.#added = { forced: rules.tagsWin ? target : new Map([...target, ...fixed]), defaults };

    const { included, excluded } = rules.resourceLabels;
    const entries = Object.entries(resource.attributes);
    const promoted = entries.filter(([key]) => matchesAny(included, key) && !matchesAny(excluded, key));
    this.#promoted = promoted.length > 0 ? Object.fromEntries(promoted) : undefined;

    const described = entries.filter(([key]) => !SERVICE_KEYS.includes(key));
    const wanted = {
      never: false,
      job_and_instance: target.size === 2,
      job_or_instance: target.size > 0 && described.length > 0,
    }[rules.targetInfo];
    const added = { forced: target, defaults };
    this.targetKey = wanted ? this.#buildKey(Object.fromEntries(described), "", added) : undefined;
  }

  /** Equal for two points of a family exactly when their final labels are. */
  keyOf(attributes: Attributes, kind: FamilyKind, isSeldomAsked = false): string {
    const ownLabel = OWN_LABEL[kind];
    const cache = isSeldomAsked ? this.#recentKeys : this.#keys;
    let keys = cache.get(ownLabel);
    if (keys === undefined) {
      keys = new WeakMap();
      cache.set(ownLabel, keys);
    }
    let key = keys.get(attributes);
    if (key === undefined) {
      key = this.#buildKey(this.#promoted ? { ...attributes, ...this.#promoted } : attributes, ownLabel, this.#added);
      keys.set(attributes, key);
      if (isSeldomAsked && ++this.#recentCount % MAX_RECENT_KEYS === 0) cache.clear();
    }
    return key;
  }

  /** The key of a series that was refused would otherwise be kept, and counted nowhere. */
  forget(attributes: Attributes): void {
    for (const keys of this.#keys.values()) keys.delete(attributes);
    for (const keys of this.#recentKeys.values()) keys.delete(attributes);
  }

  /** The labels of a key that this origin made, without the scope's. */
  labelText(key: string): string {
    return key.slice(1);
  }

  #buildKey(attributes: Attributes, ownLabel: string, { forced, defaults }: AddedLabels): string {
    const labels: [name: string, value: string][] = [];
    for (const key of Object.keys(attributes).sort()) {
      const text = attributeText(attributes[key]);
      let name = labelName(key, this.#rules);
      // To Prometheus an empty label is no label, so the series is the same with it and without.
      if (text === "" || forced.get(name) === text) continue;
      while (name === ownLabel || forced.has(name) || SCOPE_LABELS.includes(name)) name = `exported_${name}`;
      const twin = labels.find((label) => label[0] === name);
      if (twin === undefined) labels.push([name, text]);
      else twin[1] += `;${text}`;
    }
    for (const label of forced) labels.push(label);
    for (const label of defaults) if (!labels.some(([name]) => name === label[0])) labels.push(label);
    return formatLabels(labels, this.scopeLabels.mark);
  }
}

/** Gives one `Origin` for a resource and scope for as long as the resource's attribute set lives. */
export class Origins {
  readonly #rules: LabelRules;
  readonly #byResource = new WeakMap<Attributes, Origin[]>();
  /** Scopes come from components and their configs, never from input, so there are few. */
  readonly #scopes = new Map<string, ScopeLabels>();

  constructor(rules: LabelRules) {
    this.#rules = rules;
  }

  get(resource: Resource, scope: Scope): Origin {
    const origins = this.#byResource.get(resource.attributes) ?? [];
    for (const origin of origins) {
      const { name, version, schemaUrl } = origin.scope;
      if (name === scope.name && version === scope.version && schemaUrl === scope.schemaUrl) return origin;
    }
    const origin = new Origin(resource, scope, this.#scopeLabels(scope), this.#rules);
    this.#byResource.set(resource.attributes, [...origins, origin]);
    return origin;
  }

  #scopeLabels({ name, schemaUrl = "", version = "" }: Scope): ScopeLabels {
    const values = this.#rules.scopeInfo ? [name, schemaUrl, version] : [];
    const labels = values.map((value, i): Label => [SCOPE_LABELS[i], value]).filter(([, value]) => value !== "");
    const text = formatLabels(labels);
    const scopeLabels = this.#scopes.get(text) ?? { mark: String.fromCharCode(this.#scopes.size), labels, text };
    this.#scopes.set(text, scopeLabels);
    return scopeLabels;
  }
}
