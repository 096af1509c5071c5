/** Counts the distinct values of each tag within each metric, for `max_values_per_tag`. */
import { sortByKey } from "../../../model/attributes.ts";
import { MemoryClaim } from "../../../model/memory.ts";
import { ValueFilter } from "./value-filter.ts";

export const OVERFLOW_KEY = "otel.metric.overflow";

/** What a metric or a tag takes here, and what one of its series or values does. */
const TABLE_BYTES = 250;
const ENTRY_BYTES = 50;

type Tag = [key: string, value: string | boolean];
/** By key and value: how many of the metric's series have that tag. */
type Counts = Map<string, Map<Tag[1], number>>;

export interface FoldedTags {
  /** As `Identity.attributes`, without the tags that are over the limit, and marked as overflow. */
  readonly attributes: string;
  readonly keys: readonly string[];
}

const tagsOf = (attributes: string): Tag[] => Object.entries(JSON.parse(attributes));

/** A metric with fewer series than the limit cannot break it, so until then only its series are listed. */
export class TagValues {
  readonly limit: number;
  readonly admitted = new ValueFilter();
  readonly #listed = new Map<number, Set<number>>();
  readonly #counted = new Map<number, Counts>();
  readonly #attributesOf: (series: number) => string;
  readonly #memory = new MemoryClaim("series");

  constructor(limit: number, attributesOf: (series: number) => string) {
    this.limit = limit;
    this.#attributesOf = attributesOf;
  }

  /** Undefined if a new series of the metric may keep all of these tags. */
  fold(metric: number, attributes: string): FoldedTags | undefined {
    const counts = this.#counted.get(metric);
    if (counts === undefined) return undefined;
    const kept: Tag[] = [[OVERFLOW_KEY, true]];
    const keys: string[] = [];
    for (const tag of tagsOf(attributes)) {
      const values = counts.get(tag[0]);
      if (values !== undefined && values.size >= this.limit && !values.has(tag[1])) keys.push(tag[0]);
      else if (tag[0] !== OVERFLOW_KEY) kept.push(tag);
    }
    if (keys.length === 0) return undefined;
    const members = sortByKey(kept).map(([key, value]) => `${JSON.stringify(key)}:${JSON.stringify(value)}`);
    return { attributes: `{${members.join(",")}}`, keys };
  }

  add(metric: number, series: number): void {
    const counts = this.#counted.get(metric);
    if (counts !== undefined) {
      this.#count(counts, series, 1);
      return;
    }
    const listed = this.#listed.get(metric) ?? new Set();
    this.#memory.add(listed.size === 0 ? TABLE_BYTES + ENTRY_BYTES : ENTRY_BYTES);
    this.#listed.set(metric, listed.add(series));
    if (listed.size < this.limit) return;
    this.#listed.delete(metric);
    this.#memory.subtract(listed.size * ENTRY_BYTES);
    this.#counted.set(metric, new Map());
    for (const one of listed) this.add(metric, one);
  }

  /** Call it while the series still has its tags. */
  remove(metric: number, series: number): void {
    const counts = this.#counted.get(metric);
    if (counts !== undefined) this.#count(counts, series, -1);
    else if (this.#listed.get(metric)?.delete(series)) this.#memory.subtract(ENTRY_BYTES);
  }

  removeMetric(metric: number): void {
    if (this.#counted.delete(metric) || this.#listed.delete(metric)) this.#memory.subtract(TABLE_BYTES);
  }

  release(): void {
    this.#memory.release();
    this.admitted.release();
  }

  #count(counts: Counts, series: number, change: 1 | -1): void {
    for (const [key, value] of tagsOf(this.#attributesOf(series))) {
      if (key === OVERFLOW_KEY) continue;
      const values = counts.get(key) ?? new Map<Tag[1], number>();
      const valuesBefore = values.size;
      const count = (values.get(value) ?? 0) + change;
      if (count === 0) values.delete(value);
      else values.set(value, count);
      if (values.size === 0) counts.delete(key);
      else counts.set(key, values);
      if (values.size !== valuesBefore) this.admitted.count(String(value), change);
      this.#memory.add((values.size - valuesBefore) * (ENTRY_BYTES + String(value).length));
      if (valuesBefore === 0 || values.size === 0) this.#memory.add(change * (TABLE_BYTES + key.length));
    }
  }
}
