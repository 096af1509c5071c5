/** Joining the entries of a batch that have the same resource and scope. */
import type { ResourceMetrics } from "../../model/metrics.ts";
import { resourceKey, scopeKey } from "./identity.ts";

function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Item[][] {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** One entry for each resource, and within it one for each scope. */
export function joinResources(entries: readonly ResourceMetrics[]): ResourceMetrics[] {
  return groupBy(entries, ({ resource }) => resourceKey(resource)).map((same) => ({
    resource: same[0].resource,
    scopeMetrics: groupBy(
      same.flatMap(({ scopeMetrics }) => scopeMetrics),
      ({ scope }) => scopeKey(scope),
    ).map((scopes) =>
      scopes.length === 1 ? scopes[0] : { scope: scopes[0].scope, metrics: scopes.flatMap(({ metrics }) => metrics) },
    ),
  }));
}
