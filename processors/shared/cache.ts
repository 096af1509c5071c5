/** Caches that last exactly as long as the series they describe, so that they need no limit of their own. */
import { attributesKey } from "../../pipeline/attributes.ts";
import type { Attributes } from "../../pipeline/model.ts";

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

/** The one object that stands for all equal attribute sets, so that they can be compared with `===`. */
export const canonical = memoize((attributes: Attributes): Attributes => {
  const key = attributesKey(attributes);
  const known = canonicalByKey.get(key)?.deref();
  if (known) return known;
  canonicalByKey.set(key, new WeakRef(attributes));
  forget.register(attributes, key);
  return attributes;
});
