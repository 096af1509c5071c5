/** Working out which attributes a receiver may drop early, by going backwards through what a processor does. */
import { type AttributeKeys, keysInEither, keysWithout, NO_KEYS } from "../../model/attribute-keys.ts";
import type { ProducerContext } from "../../model/component.ts";
import type { StatsdType } from "../../model/metrics.ts";
import type { Aggregation } from "./merged-metric.ts";

/** From the attributes that are deleted unread after a step, gives those that are deleted unread from before it. */
export type Deletion = (later: AttributeKeys, type: StatsdType) => AttributeKeys;

/** For a step that reads no attribute, and gives the same result whether series are merged before or after it. */
export const UNAFFECTED: Deletion = (later) => later;

/** For a step that may read any attribute, or whose result depends on how values are spread over series. */
export const NEEDS_ALL: Deletion = () => NO_KEYS;

export function reads(...keys: string[]): Deletion {
  return (later) => keysWithout(later, { keys });
}

/** For a step that deletes the keys from every point. */
export function deletes(keys: AttributeKeys): Deletion {
  return (later) => keysInEither(later, keys);
}

/** For a step that applies to some points only, so that its deletions cannot be counted on. */
export function sometimes(step: Deletion): Deletion {
  return (later, type) => keysWithout(later, keysWithout(later, step(later, type)));
}

/** The receiver adds counters and distributions too, but it keeps a gauge's last value and unites sets. */
export function aggregates(aggregation: Aggregation): Deletion {
  return (later, type) => (type === "gauge" || type === "set" || aggregation !== "sum" ? NO_KEYS : later);
}

export function inSequence(steps: readonly Deletion[]): Deletion {
  return (later, type) => steps.reduceRight((keys, step) => step(keys, type), later);
}

/** A processor's `deletedAttributes`. */
export function deletedBy(deletion: Deletion, { next }: ProducerContext): (type: StatsdType) => AttributeKeys {
  return (type) => deletion(next.deletedAttributes?.(type) ?? NO_KEYS, type);
}
