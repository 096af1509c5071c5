/** Metric families, and who may use which name. */
import type { Attributes, MetricDescriptor } from "../../../model/metrics.ts";
import type { FamilyKind } from "./names.ts";
import type { Origin } from "./origin.ts";
import type { Series } from "./series.ts";

/** Besides its own name, a family's samples take these. */
export const SUFFIXES: Readonly<Record<FamilyKind, readonly string[]>> = {
  counter: [],
  gauge: [],
  summary: ["_sum", "_count"],
  histogram: ["_sum", "_count", "_bucket"],
  exponential: ["_sum", "_count", "_bucket"],
};

/** Most families have few series, and a `Map` would be half as large as they are. Up to this many form a linked list. */
const MAX_LINKED = 16;

export class Family {
  readonly name: string;
  readonly kind: FamilyKind;
  /** Of the metric that took the name; its description is the help text. */
  descriptor: MetricDescriptor;
  /** The first of a list, or all by their keys. */
  #series: Series | Map<string, Series> | undefined;

  constructor(name: string, kind: FamilyKind, descriptor: MetricDescriptor) {
    this.name = name;
    this.kind = kind;
    this.descriptor = descriptor;
  }

  get isEmpty(): boolean {
    return this.#series === undefined;
  }

  get isLinked(): boolean {
    return !(this.#series instanceof Map);
  }

  /** The series of a linked family whose last point had this very attribute set and origin. */
  lastGiven(attributes: Attributes, origin: Origin): Series | undefined {
    let series = this.#series instanceof Map ? undefined : this.#series;
    while (series !== undefined && (series.attributes !== attributes || series.arrival.origin !== origin)) {
      series = series.next;
    }
    return series;
  }

  get(key: string): Series | undefined {
    const held = this.#series;
    if (held instanceof Map) return held.get(key);
    let series = held;
    while (series !== undefined && series.key !== key) series = series.next;
    return series;
  }

  add(series: Series): void {
    if (this.#series instanceof Map) this.#series.set(series.key, series);
    else this.#hold([...this.series(), series]);
  }

  delete(series: Series): void {
    const held = this.#series;
    if (held instanceof Map && held.size > 1) held.delete(series.key);
    else this.#hold(this.series().filter((other) => other !== series));
    series.next = undefined;
  }

  /** A copy, so that a series that expires and returns during a scrape is not met twice. */
  series(): Series[] {
    const held = this.#series;
    if (held instanceof Map) return [...held.values()];
    const all: Series[] = [];
    for (let series = held; series !== undefined; series = series.next) all.push(series);
    return all;
  }

  #hold(all: readonly Series[]): void {
    const isLinked = all.length <= MAX_LINKED;
    for (let i = 0; i < all.length; i++) all[i].next = isLinked ? all.at(i + 1) : undefined;
    this.#series = isLinked ? all.at(0) : new Map(all.map((series) => [series.key, series]));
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
