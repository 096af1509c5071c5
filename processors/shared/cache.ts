/** Caches that last exactly as long as the series they describe, so that they need no limit of their own. */
import { attributesKey } from "../../model/attributes.ts";
import type { Attributes } from "../../model/metrics.ts";

/** Runs `compute` once for each interned object: an attribute set, a descriptor, a scope or a resource. */
export function memoize<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const cache = new WeakMap<Key, Value>();
  return (key) => {
    const cached = cache.get(key);
    if (cached !== undefined || cache.has(key)) return cached as Value;
    const value = compute(key);
    cache.set(key, value);
    return value;
  };
}

const canonicalByKey = new Map<string, WeakRef<Attributes>>();
const forget = new FinalizationRegistry<string>((key) => {
  if (canonicalByKey.get(key)?.deref() === undefined) canonicalByKey.delete(key);
});

const canonicalOf = new WeakMap<Attributes, Attributes>();

/**
 * The one object that stands for all equal attribute sets, so that they can be compared with `===`. It costs about
 * 300 bytes a set, so it is for those whose `fingerprint` has met another.
 */
export function canonical(attributes: Attributes): Attributes {
  let known = canonicalOf.get(attributes);
  if (known) return known;
  const key = attributesKey(attributes);
  known = canonicalByKey.get(key)?.deref();
  if (!known) {
    known = attributes;
    canonicalByKey.set(key, new WeakRef(attributes));
    forget.register(attributes, key);
  }
  canonicalOf.set(attributes, known);
  return known;
}

/** The same object as `canonical` once gave, and otherwise the set itself. */
export function canonicalIfKnown(attributes: Attributes): Attributes {
  return canonicalOf.get(attributes) ?? attributes;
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
