/** Chooses the key under which a line's route is cached: its own bytes, or its loose key. */
import { fit } from "../aggregate/columns.ts";
import type { Key } from "../aggregate/key.ts";
import type { Dropped, Mapped, Mapper } from "../mapping/mapper.ts";
import type { ParsedLine } from "../parse/parsed-line.ts";
import type { LooseScanner } from "./loose-scanner.ts";
import type { Route } from "./route-cache.ts";
import type { ScannedLine } from "./scanned-line.ts";
import { FOLDED, IGNORED, type Treatment } from "./tag-masks.ts";

/** Every dialect takes such bytes before a colon for the tag's key, as they stand. */
const PLAIN_KEY = /^[!"$-<>-~]+$/;

/** What the full route has made of a line. */
export interface Plan extends Route {
  readonly mapped: Mapped | Dropped;
  /** The attributes that `max_values_per_tag` took from the line. */
  readonly foldedKeys?: readonly string[];
}

/** Lines that are dropped have no series to tell their spellings by, so they go by whether anything can vary. */
function isBare({ tags, samples }: ParsedLine, { rate }: ScannedLine): boolean {
  return tags.length === 0 && samples[0].rate === rate;
}

/**
 * A line's own bytes are the quicker key, and most series spell every line alike. So a series' first spelling gets a
 * route of its own, and all its others share one.
 */
export class KeyChoice {
  /** By series: the hash of its first spelling, or 0. */
  #spellings = new Int32Array(1024);
  readonly #scanner: LooseScanner;

  constructor(scanner: LooseScanner) {
    this.#scanner = scanner;
  }

  /** Call it when the routes are gone. */
  clear(): void {
    this.#spellings = new Int32Array(1024);
    this.#scanner.masks.clear();
  }

  /** Undefined if the line can have no route. */
  keyFor(scanned: ScannedLine, line: ParsedLine, plan: Plan, mapper: Mapper): Key | undefined {
    const exact = line.timestamp === scanned.timestamp ? scanned.key : undefined;
    if (exact !== undefined && (plan.series === 0 ? isBare(line, scanned) : this.#isFirstSpelling(exact, plan)))
      return exact;
    if (line.repairs.includes("repeated_tag") || mapper.dependsOnTagOrder(line, plan.mapped)) return exact;
    const treatments = new Map<string, Treatment>();
    for (const [key] of line.tags) {
      const attribute = mapper.attributeOf(key, plan.mapped);
      const mayGo = attribute === undefined || plan.foldedKeys?.includes(attribute);
      if (mayGo && PLAIN_KEY.test(key)) treatments.set(key, attribute === undefined ? IGNORED : FOLDED);
    }
    return this.#scanner.learn(scanned, treatments) ? scanned.looseKey : exact;
  }

  #isFirstSpelling({ hash }: Key, { series, seriesIsNew }: Plan): boolean {
    if (series >= this.#spellings.length) this.#spellings = fit(this.#spellings, series + 1);
    if (seriesIsNew || this.#spellings[series] === 0) this.#spellings[series] = hash;
    return this.#spellings[series] === hash;
  }
}
