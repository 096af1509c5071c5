/** Metric families, and who may use which name. */
import type { MetricDescriptor } from "../../../model/metrics.ts";
import type { FamilyKind } from "./names.ts";
import type { Series } from "./series.ts";

/** Besides its own name, a family's samples take these. */
export const SUFFIXES: Readonly<Record<FamilyKind, readonly string[]>> = {
  counter: [],
  gauge: [],
  summary: ["_sum", "_count"],
  histogram: ["_sum", "_count", "_bucket"],
  exponential: ["_sum", "_count", "_bucket"],
};

export class Family {
  readonly name: string;
  readonly kind: FamilyKind;
  /** Of the metric that took the name; its description is the help text. */
  descriptor: MetricDescriptor;
  /** Untagged clients have one series to a name, and a `Map` would be larger than that series. */
  #series: Series | Map<string, Series> | undefined;

  constructor(name: string, kind: FamilyKind, descriptor: MetricDescriptor) {
    this.name = name;
    this.kind = kind;
    this.descriptor = descriptor;
  }

  get isEmpty(): boolean {
    return this.#series === undefined;
  }

  get(key: string): Series | undefined {
    const held = this.#series;
    if (held instanceof Map) return held.get(key);
    return held?.key === key ? held : undefined;
  }

  add(series: Series): void {
    const held = this.#series;
    if (held === undefined) this.#series = series;
    else this.#series = (held instanceof Map ? held : new Map([[held.key, held]])).set(series.key, series);
  }

  delete(series: Series): void {
    const held = this.#series;
    if (held instanceof Map && held.size > 1) held.delete(series.key);
    else this.#series = undefined;
  }

  /** A copy, so that a series that expires and returns during a scrape is not met twice. */
  series(): Series[] {
    const held = this.#series;
    if (held instanceof Map) return [...held.values()];
    return held === undefined ? [] : [held];
  }
}

/** The family that has this name, or whose samples have it. */
export function holderOf(families: ReadonlyMap<string, Family>, name: string): Family | undefined {
  const named = families.get(name);
  if (named !== undefined) return named;
  const cut = name.lastIndexOf("_");
  const parent = cut > 0 ? families.get(name.slice(0, cut)) : undefined;
  return parent !== undefined && SUFFIXES[parent.kind].includes(name.slice(cut)) ? parent : undefined;
}

/** A family that holds one of the names that a new family would need. */
export function conflictingFamily(
  families: ReadonlyMap<string, Family>,
  name: string,
  kind: FamilyKind,
): Family | undefined {
  return holderOf(families, name) ?? SUFFIXES[kind].map((suffix) => families.get(name + suffix)).find(Boolean);
}
