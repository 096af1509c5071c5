/** What conditions and statements work on, and caching their results against the parts of it that they use. */

import { NO_ATTRIBUTES } from "../../model/attributes.ts";
import {
  type Attributes,
  DataPointType,
  type Metric,
  type MetricDescriptor,
  type Resource,
  type Scope,
  Temporality,
} from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import type { Point } from "../shared/edit.ts";
import type { ValueMap } from "./values.ts";

/** A metric's type. There is one object for each, so that it can be a cache's key. */
export interface Kind {
  readonly dataPointType: DataPointType;
  readonly aggregationTemporality: Temporality;
  readonly isMonotonic?: boolean;
}

const KINDS: Kind[] = [];

export function kindOf({ dataPointType, aggregationTemporality, isMonotonic }: Kind): Kind {
  const index = dataPointType * 4 + aggregationTemporality * 2 + (isMonotonic ? 1 : 0);
  KINDS[index] ??=
    dataPointType === DataPointType.SUM
      ? { dataPointType, aggregationTemporality, isMonotonic: isMonotonic === true }
      : { dataPointType, aggregationTemporality };
  return KINDS[index];
}

export const GAUGE = kindOf({ dataPointType: DataPointType.GAUGE, aggregationTemporality: Temporality.CUMULATIVE });

/** The interned objects that say which series a point is of. A statement replaces them, and never changes one. */
export interface Identity {
  resource: Resource;
  scope: Scope;
  kind: Kind;
  descriptor: MetricDescriptor;
  /** OTTL's `cache`: a map in which one statement can leave values for the next. */
  cache: ValueMap;
  attributes: Attributes;
}

/** One point, and where it sits. What uses neither attributes nor a value can stand for a whole metric. */
export interface Subject extends Identity {
  value: Point["value"];
}

/** The parts of a subject, as bits, so that an expression can say which ones it reads or writes. */
export const Uses = { resource: 1, scope: 2, kind: 4, descriptor: 8, cache: 16, attributes: 32, value: 64 } as const;

const IDENTITY_PARTS = ["resource", "scope", "kind", "descriptor", "cache", "attributes"] as const;
const EMPTY_CACHE: ValueMap = new Map();

export function identityParts(uses: number): (keyof Identity)[] {
  return IDENTITY_PARTS.filter((part) => uses & Uses[part]);
}

export function subjectOf(resource: Resource, scope: Scope, metric: Metric, point?: Point): Subject {
  return {
    resource,
    scope,
    kind: kindOf(metric),
    descriptor: metric.descriptor,
    cache: EMPTY_CACHE,
    attributes: point?.attributes ?? NO_ATTRIBUTES,
    value: point?.value ?? 0,
  };
}

/** Runs `compute` once for each combination of the parts in `uses`, or every time if the value is among them. */
export function cacheOn<Result>(uses: number, compute: (subject: Subject) => Result): (subject: Subject) => Result {
  const parts = identityParts(uses);
  if (uses & Uses.value || parts.length === 0) return compute;
  type Level = (key: object) => unknown;
  let current: Subject;
  const levelAt = (depth: number): Level =>
    memoize<object, unknown>(depth === parts.length - 1 ? () => compute(current) : () => levelAt(depth + 1));
  const first = levelAt(0);
  return (subject) => {
    current = subject;
    let found: unknown = first;
    for (const part of parts) found = (found as Level)(subject[part]);
    return found as Result;
  };
}
