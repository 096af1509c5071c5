/** Caches that last as long as the series they describe, or until the memory budget wants their room. */
import type { Regex } from "../../config/regex.ts";
import { attributesKey } from "../../model/attributes.ts";
import { MemoryClaim, MIB } from "../../model/memory.ts";
import type { Attributes } from "../../model/metrics.ts";

const ENTRY_BYTES = 48;
const CANONICAL_BYTES = 300;
/** A cached function is mostly a further cache, with a map of its own. */
const FUNCTION_BYTES = 400;
/** Watching each key's end would cost more than its entry, so one key stands for this much of the entries before it. */
const WATCHED_BYTES = 8192;
const CHECK_INTERVAL_MS = 1000;

const claim = new MemoryClaim("cache");

/** All that the processors have cached, in one object so that it can be given up at once. */
class Caches {
  readonly results = new WeakMap<object, WeakMap<object, unknown>>();
  readonly canonicalOf = new WeakMap<Attributes, Attributes>();
  readonly canonicalByKey = new Map<string, WeakRef<Attributes>>();
  readonly forget = new FinalizationRegistry<string>((key) => {
    if (this.canonicalByKey.get(key)?.deref() === undefined) this.canonicalByKey.delete(key);
  });
  readonly #ended = new FinalizationRegistry<number>((bytes) => {
    if (caches === this) claim.subtract(bytes);
  });
  #unwatchedBytes = 0;

  /** Whether there is room for an entry that lasts as long as `key`. */
  admits(key: object, bytes: number): boolean {
    if (!claim.tryAdd(bytes)) return false;
    this.#unwatchedBytes += bytes;
    if (this.#unwatchedBytes >= WATCHED_BYTES) {
      this.#ended.register(key, this.#unwatchedBytes);
      this.#unwatchedBytes = 0;
    }
    // Processors run only during a flush, and the series that need the room arrive between flushes.
    if (claim.bytes > MIB) check ??= setInterval(clearIfOverdrawn, CHECK_INTERVAL_MS).unref();
    return true;
  }
}

let caches = new Caches();
let check: NodeJS.Timeout | undefined;

function clearIfOverdrawn(): void {
  if (!claim.isOverdrawn) return;
  caches = new Caches();
  claim.release();
  clearInterval(check);
  check = undefined;
}

/** About what `value` takes beyond the texts that it shares with `source`. */
function bytesBeyond(value: unknown, source: unknown): number {
  if (value === source) return 0;
  if (typeof value === "string") return 24 + value.length;
  if (typeof value === "function") return FUNCTION_BYTES;
  if (typeof value !== "object" || value === null) return 0;
  let bytes = 32;
  for (const [key, part] of value instanceof Map ? value : Object.entries(value)) {
    bytes += 16 + bytesBeyond(part, (source as Record<string, unknown> | undefined)?.[key]);
  }
  return bytes;
}

/**
 * Runs `compute` once for each interned object: an attribute set, a descriptor, a scope or a resource. While memory is
 * short it runs every time, so nothing may depend on getting the same object again.
 */
export function memoize<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const memoized = (key: Key): Value => {
    let results = caches.results.get(memoized);
    if (results === undefined) {
      results = new WeakMap();
      caches.results.set(memoized, results);
    }
    const cached = results.get(key);
    if (cached !== undefined || results.has(key)) return cached as Value;
    const value = compute(key);
    if (caches.admits(key, ENTRY_BYTES + bytesBeyond(value, key))) results.set(key, value);
    return value;
  };
  return memoized;
}

/**
 * The one object that stands for all equal attribute sets, so that a merged series keeps its place in the exporters'
 * caches whichever of its sources report. It is costly, so it is for the sets that have met an equal one.
 */
export function canonical(attributes: Attributes): Attributes {
  const known = caches.canonicalOf.get(attributes);
  if (known) return known;
  const key = attributesKey(attributes);
  const existing = caches.canonicalByKey.get(key)?.deref();
  if (existing) return standFor(attributes, existing);
  if (caches.admits(attributes, CANONICAL_BYTES + key.length)) {
    caches.canonicalByKey.set(key, new WeakRef(attributes));
    caches.forget.register(attributes, key);
    caches.canonicalOf.set(attributes, attributes);
  }
  return attributes;
}

/** Notes that `known`, which `canonical` gave, is equal to `attributes`. */
export function standFor(attributes: Attributes, known: Attributes): Attributes {
  if (!caches.canonicalOf.has(attributes) && caches.admits(attributes, ENTRY_BYTES)) {
    caches.canonicalOf.set(attributes, known);
  }
  return known;
}

/** The same object as `canonical` once gave, and otherwise the set itself. */
export function canonicalIfKnown(attributes: Attributes): Attributes {
  return caches.canonicalOf.get(attributes) ?? attributes;
}

const REMEMBERED_KEYS = 256;
const MAX_REMEMBERED_LENGTH = 128;

/** Tests attribute keys. The same few come with every new series, so their verdicts are kept. */
export function keyMatcher(regex: Regex): (key: string) => boolean {
  const verdicts = new Map<string, boolean>();
  return (key) => {
    let verdict = verdicts.get(key);
    if (verdict !== undefined) return verdict;
    verdict = regex.test(key);
    if (verdicts.size >= REMEMBERED_KEYS) verdicts.clear();
    if (key.length <= MAX_REMEMBERED_LENGTH) verdicts.set(key, verdict);
    return verdict;
  };
}

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** A small integer that is the same for equal attribute sets, and seldom for others. */
export const fingerprint = memoize((attributes: Attributes): number => {
  const key = attributesKey(attributes);
  let hash = FNV_OFFSET;
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), FNV_PRIME);
  return hash >>> 2;
});
