/** Sets of attribute keys, as plain data that can cross threads. */

/** The listed keys, or with `allBut`, every key except those. */
export interface AttributeKeys {
  readonly keys: readonly string[];
  readonly allBut?: boolean;
}

export const NO_KEYS: AttributeKeys = { keys: [] };

export function hasKey(set: AttributeKeys, key: string): boolean {
  return set.keys.includes(key) !== (set.allBut === true);
}

function combine(a: AttributeKeys, b: AttributeKeys, keep: (inA: boolean, inB: boolean) => boolean): AttributeKeys {
  const allBut = keep(a.allBut === true, b.allBut === true);
  const keys = [...new Set([...a.keys, ...b.keys])].filter((key) => keep(hasKey(a, key), hasKey(b, key)) !== allBut);
  return allBut ? { keys, allBut } : { keys };
}

export function keysInEither(a: AttributeKeys, b: AttributeKeys): AttributeKeys {
  return combine(a, b, (inA, inB) => inA || inB);
}

export function keysInBoth(a: AttributeKeys, b: AttributeKeys): AttributeKeys {
  return combine(a, b, (inA, inB) => inA && inB);
}

export function keysWithout(a: AttributeKeys, b: AttributeKeys): AttributeKeys {
  return combine(a, b, (inA, inB) => inA && !inB);
}
