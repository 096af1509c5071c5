/** Plain config values: maps, lists and scalars. Every key is an ordinary name, `__proto__` included. */

export type Path = readonly (string | number)[];
export type Mapping = Readonly<Record<string, unknown>>;

export function isMapping(value: unknown): value is Mapping {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** A path as a key for a `Map`. */
export function pathKey(path: Path): string {
  return JSON.stringify(path);
}

export function mapValues(mapping: Mapping, change: (value: unknown, key: string) => unknown): Mapping {
  return Object.fromEntries(Object.entries(mapping).map(([key, value]) => [key, change(value, key)]));
}

/** Maps merge deeply. Anything else in `later`, a list or a null too, replaces what was there. */
export function merge(earlier: unknown, later: unknown): unknown {
  if (!isMapping(earlier) || !isMapping(later)) return later;
  const merged = new Map(Object.entries(earlier));
  for (const [key, value] of Object.entries(later)) merged.set(key, merge(merged.get(key), value));
  return Object.fromEntries(merged);
}

/** `nest(["a", "b"], 1)` is `{a: {b: 1}}`. */
export function nest(keys: readonly string[], value: unknown): unknown {
  return keys.reduceRight((inner, key) => ({ [key]: inner }), value);
}

export function valueAt(tree: unknown, path: Path): unknown {
  return path.reduce<unknown>(
    (node, key) =>
      typeof node === "object" && node !== null && Object.hasOwn(node, key) ? (node as Mapping)[key] : undefined,
    tree,
  );
}

/** How many leading keys the two paths share. */
export function sharedDepth(a: Path, b: Path): number {
  const differs = a.findIndex((key, index) => key !== b[index]);
  return differs === -1 ? a.length : differs;
}
