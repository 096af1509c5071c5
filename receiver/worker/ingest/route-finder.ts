import type { Key } from "../aggregate/key.ts";
import { NOT_FOUND } from "../aggregate/key-table.ts";
import type { LooseScanner } from "./loose-scanner.ts";
import type { RouteCache } from "./route-cache.ts";
import type { ScannedLine } from "./scanned-line.ts";

/** Looks a line up by its two keys. Either may lead to a route, and both lead to the same series. */
export class RouteFinder {
  readonly #cache: RouteCache;
  readonly #scanner: LooseScanner;
  readonly #looseKeys: Key[] = [];

  constructor(cache: RouteCache, scanner: LooseScanner) {
    this.#cache = cache;
    this.#scanner = scanner;
  }

  /** Prepares the look-ups of the first lines, whose own keys are `keys`. */
  prefetch(lines: readonly ScannedLine[], keys: readonly Key[], count: number): void {
    const cache = this.#cache;
    cache.prefetch(keys, count);
    if (!cache.hasLooseRoutes) return;
    let loose = 0;
    for (let i = 0; i < count; i++) {
      const line = lines[i];
      if (cache.wasMissing(i) && line.hasKey && this.#scanner.scan(line)) this.#looseKeys[loose++] = line.looseKey;
    }
    cache.prefetch(this.#looseKeys, loose);
  }

  /** The route of a line that has a key, or `NOT_FOUND`. The line then has the rate and timestamp that go with it. */
  find(line: ScannedLine): number {
    const cache = this.#cache;
    // Since the prefetch, an earlier line may have given this one's own key a route.
    if (line.hasLooseKey) return this.#findLoose(line) || cache.find(line.key);
    const entry = cache.find(line.key);
    return entry === NOT_FOUND && cache.hasLooseRoutes && this.#scanner.scan(line) ? this.#findLoose(line) : entry;
  }

  #findLoose(line: ScannedLine): number {
    const entry = this.#cache.find(line.looseKey);
    if (entry === NOT_FOUND) return entry;
    line.rate = line.looseRate;
    line.timestamp = line.looseTimestamp;
    return entry;
  }
}
