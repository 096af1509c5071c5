/** Compiled conditions. Each knows what it reads, so that its verdict can be cached on that. */
import type { Metric, Resource, Scope } from "../../model/metrics.ts";
import type { Point } from "../shared/edit.ts";

/** The point under test, and where it sits. */
export interface Subject {
  readonly resource: Resource;
  readonly scope: Scope;
  readonly metric: Metric;
  readonly point: Point;
}

/** The interned objects that make up a series' identity. */
const HOLDERS = {
  resource: (subject: Subject): object => subject.resource,
  scope: (subject: Subject): object => subject.scope,
  descriptor: (subject: Subject): object => subject.metric.descriptor,
  attributes: (subject: Subject): object => subject.point.attributes,
};

/** `other` is a point's value, a metric's type, or several things at once. */
export type Reads = keyof typeof HOLDERS | "nothing" | "other";

export interface Expression<Value = unknown> {
  readonly reads: Reads;
  evaluate(subject: Subject): Value;
}

export type Condition = Expression<boolean>;

export function constant<Value>(value: Value): Expression<Value> {
  return { reads: "nothing", evaluate: () => value };
}

export function readsOf(operands: readonly Expression[]): Reads {
  const distinct = new Set(operands.map(({ reads }) => reads).filter((reads) => reads !== "nothing"));
  return distinct.size > 1 ? "other" : ([...distinct][0] ?? "nothing");
}

export function not(condition: Condition): Condition {
  return { reads: condition.reads, evaluate: (subject) => !condition.evaluate(subject) };
}

export function cached(condition: Condition): Condition {
  const { reads } = condition;
  if (reads === "nothing" || reads === "other") return condition;
  const holderOf = HOLDERS[reads];
  const verdicts = new WeakMap<object, boolean>();
  const evaluate = (subject: Subject): boolean => {
    let verdict = verdicts.get(holderOf(subject));
    if (verdict === undefined) {
      verdict = condition.evaluate(subject);
      verdicts.set(holderOf(subject), verdict);
    }
    return verdict;
  };
  return { reads, evaluate };
}

/** Operands that read the same thing share one cache, however many they are. */
export function join(operator: "and" | "or", operands: readonly Condition[]): Condition {
  if (operands.length === 1) return operands[0];
  const reads = readsOf(operands);
  if (reads !== "other") return plainJoin(operator, operands);
  const groups = [...new Set(operands.map((operand) => operand.reads))].map((read) =>
    operands.filter((operand) => operand.reads === read),
  );
  return plainJoin(
    operator,
    groups.map((group) => cached(plainJoin(operator, group))),
  );
}

function plainJoin(operator: "and" | "or", operands: readonly Condition[]): Condition {
  const decisive = operator === "or";
  const evaluate = (subject: Subject): boolean => {
    for (const operand of operands) if (operand.evaluate(subject) === decisive) return decisive;
    return !decisive;
  };
  return { reads: readsOf(operands), evaluate };
}
