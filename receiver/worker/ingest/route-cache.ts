import { MemoryClaim } from "../../../model/memory.ts";
import type { Key } from "../aggregate/key.ts";
import { HEADER_WORDS, ID, KeyTable, NOT_FOUND, STAMP } from "../aggregate/key-table.ts";
import { INTS, STAMP as RECORD_STAMP, type Records, TIMED_ROW } from "../aggregate/records.ts";
import type { TimedPoints } from "../aggregate/timed-points.ts";
import { MAX_QUEUED_LINES } from "./line-queue.ts";

/** A route's words, after the table's own. The doubles are at half these offsets. */
export const FLAGS = HEADER_WORDS;
/** A bit for each of `REPAIRS` that every line of this route needs. */
export const REPAIR_BITS = HEADER_WORDS + 1;
/** 1, unless the key holds a rate. */
export const WEIGHT = HEADER_WORDS + 2;
export const SCALE = HEADER_WORDS + 4;
const ROUTE_WORDS = HEADER_WORDS + 6;

/** The flags hold the series' `Kind`, and these bits. */
export const KIND_MASK = 0b1111;
/** The line may carry several values. */
export const PACKABLE = 1 << 4;
export const SCALED = 1 << 5;
export const TO_SECONDS = 1 << 6;
export const CUMULATIVE = 1 << 7;
/** The value's sign is never a change to a gauge. */
export const ABSOLUTE = 1 << 8;
/** The route's lines have timestamps of their own. */
export const TIMESTAMPED = 1 << 9;
/** From here up, the bits mark a stray: a route without a series of its own. */
export const DROPPED_BY_RULE = 1 << 10;
export const TYPE_DISABLED = 1 << 11;
/** Beyond a limit, with a value that cannot be folded into an overflow series. */
export const REFUSED = 1 << 12;
/** Above these: 1 plus the index of the `SeriesLimit` that the line met. */
export const LIMIT_SHIFT = 13;
/** Routes with none of these bits go straight to the aggregator. */
export const SPECIAL = ~(KIND_MASK | PACKABLE | TO_SECONDS);

/** No limit on series bounds the strays, so this does. */
const MAX_STRAYS = 65_536;
/**
 * Beyond this many routes, a new series gets its route with its second line. A route takes as much memory as its
 * series does, and series that flood in, as from an id in a tag, mostly have no second line.
 */
const EAGER_ROUTES = 16_384;
const SPARE_ENTRY = 0;
/** The table's slots, which are between a quarter and a half full. */
const SLOT_BYTES_PER_ROUTE = 32;

export interface Route {
  readonly series: number;
  readonly seriesIsNew: boolean;
  readonly flags: number;
  readonly scale: number;
}

/** Remembers where lines go, so that a known line costs one look-up. When it is full, new lines take the full route. */
export class RouteCache {
  readonly table = new KeyTable(0, ROUTE_WORDS);
  /** How many lines could not be remembered since the last sweep. */
  misses = 0;
  /** Which limit the last of them met. */
  limit: "max_cache_mib" | "memory_cache" = "max_cache_mib";
  /** Whether a line whose own key has no route is worth a second scan. */
  hasLooseRoutes = false;
  readonly #onEmptied: () => void;
  readonly #memory = new MemoryClaim("cache");
  /** How many were added since the last sweep. */
  #strays = 0;
  #expiredAtLastSweep = 0;
  readonly #guesses = new Int32Array(MAX_QUEUED_LINES + 1);
  readonly #records: Records;
  readonly #timed: TimedPoints;

  constructor(records: Records, timed: TimedPoints, onEmptied: () => void) {
    this.#timed = timed;
    this.#onEmptied = onEmptied;
    this.#records = records;
  }

  /** The key's route, or `NOT_FOUND` if it has none or its series is gone. */
  find(key: Key): number {
    const entry = this.table.find(key);
    const { words } = this.table;
    return words[entry + STAMP] === this.#records.ints[words[entry + ID] * INTS + RECORD_STAMP] ? entry : NOT_FOUND;
  }

  /**
   * Brings what these keys' look-ups will read into the processor's cache. A look-up is three reads that each wait for
   * the one before, and with thousands of series each goes to memory. Made step by step for many keys, they overlap.
   */
  prefetch(keys: readonly Key[], count: number): void {
    const { table } = this;
    const { words } = table;
    const { ints } = this.#records;
    const guesses = this.#guesses;
    let read = 0;
    for (let i = 0; i < count; i++) read ^= table.touchSlot(keys[i].hash);
    for (let i = 0; i < count; i++) guesses[i] = table.guess(keys[i].hash);
    for (let i = 0; i < count; i++) read ^= table.touchEntry(guesses[i], keys[i].length);
    for (let i = 0; i < count; i++) {
      const record = words[guesses[i] + ID] * INTS;
      if (record < ints.length) read ^= ints[record] ^ ints[record + INTS - 1];
    }
    if (this.#timed.hasStamped) read ^= this.#touchTimedRows(count);
    // Stored, so that the compiler cannot leave the reads out.
    guesses[MAX_QUEUED_LINES] = read;
  }

  /** Whether the key at this place in the last `prefetch` surely had no route. */
  wasMissing(index: number): boolean {
    return this.#guesses[index] === NOT_FOUND;
  }

  /** False if the route is not worth a key. */
  mayKeep({ flags }: Route): boolean {
    return !(flags & REFUSED) && (flags < DROPPED_BY_RULE || this.#strays < MAX_STRAYS);
  }

  /** Returns an entry that holds the route, even if it could not be kept. It is valid until the next call. */
  put(key: Key | undefined, { series, seriesIsNew, flags, scale }: Route, repairBits: number): number {
    const isWorthKeeping =
      key !== undefined && !(flags & REFUSED) && !(seriesIsNew && this.table.entries >= EAGER_ROUTES);
    const entry = isWorthKeeping ? this.#entryFor(key, flags >= DROPPED_BY_RULE) : SPARE_ENTRY;
    const { words, doubles } = this.table;
    words[entry + ID] = series;
    words[entry + STAMP] = this.#records.stampOf(series);
    words[entry + FLAGS] = flags;
    words[entry + REPAIR_BITS] = repairBits;
    doubles[(entry + WEIGHT) >> 1] = 1;
    doubles[(entry + SCALE) >> 1] = scale;
    return entry;
  }

  clear(maxBytes: number): void {
    this.table.maxBytes = maxBytes;
    this.table.sweep(() => false);
    this.#strays = 0;
    this.hasLooseRoutes = false;
    this.#onEmptied();
  }

  /** Empties the cache if the memory budget has better uses for it. Entries are not valid across this call. */
  fitBudget(): void {
    if (this.#memory.isOverdrawn && this.table.entries > 0) this.clear(this.table.maxBytes);
    this.#updateClaim();
  }

  /** After a flush: drops dead routes when they may be many. `expired` counts the series that have ever expired. */
  tidy(expired: number): void {
    const { table } = this;
    const records = this.#records;
    const mayBeDead = expired - this.#expiredAtLastSweep + this.#strays;
    const isFull = this.misses > 0 || this.#strays >= MAX_STRAYS;
    if (!isFull && (mayBeDead === 0 || mayBeDead * 4 < table.entries)) return;
    // The routes of dropped lines all lead to series 0, so they never die by themselves.
    records.restamp(0);
    table.sweep((series, stamp) => stamp === records.stampOf(series));
    // Live series can fill it too, by spelling their lines in ever new ways: then it starts afresh.
    this.#updateClaim();
    if (this.misses > 0 && (table.bytes > table.maxBytes * 0.9 || !this.#hasMemory())) this.clear(table.maxBytes);
    this.#expiredAtLastSweep = expired;
    this.#strays = 0;
    this.misses = 0;
  }

  /** A line with a timestamp takes a fourth read, of the point that its series' last such line went to. */
  #touchTimedRows(count: number): number {
    const { words } = this.table;
    const { ints } = this.#records;
    let read = 0;
    for (let i = 0; i < count; i++) {
      const entry = this.#guesses[i];
      const at = words[entry + ID] * INTS + TIMED_ROW;
      if (words[entry + FLAGS] & TIMESTAMPED && at < ints.length) read ^= this.#timed.touchRow(ints[at]);
    }
    return read;
  }

  #entryFor(key: Key, isStray: boolean): number {
    const stale = this.table.find(key);
    if (stale !== NOT_FOUND) return stale;
    if (isStray && this.#strays >= MAX_STRAYS) return SPARE_ENTRY;
    if (!this.table.hasRoomFor(key) || !this.#hasMemory()) {
      this.limit = this.table.hasRoomFor(key) ? "memory_cache" : "max_cache_mib";
      this.misses++;
      return SPARE_ENTRY;
    }
    if (isStray) this.#strays++;
    const entry = this.table.add(key);
    this.#updateClaim();
    return entry;
  }

  /** It stops an eighth short of what it may have, so that a small rise elsewhere does not empty it. */
  #hasMemory(): boolean {
    return this.#memory.hasRoomFor(this.#memory.bytes / 8);
  }

  #updateClaim(): void {
    this.#memory.set(this.table.bytes + this.table.entries * SLOT_BYTES_PER_ROUTE);
  }
}
