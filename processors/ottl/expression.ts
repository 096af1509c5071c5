/** Compiled expressions and conditions. Each knows which parts of a point it uses, so that it can be cached on those. */
import { cacheOn, type Subject, Uses } from "./subject.ts";
import { OttlError, type Value } from "./values.ts";

export interface Expression<Result extends Value = Value> {
  /** Bits of `Uses`. An expression that uses nothing is a constant. */
  readonly uses: number;
  evaluate(subject: Subject): Result;
}

export interface Condition extends Expression<boolean> {
  /** For a condition made of others: the same, with each of those cached by itself. */
  withCachedParts?(): Condition;
}

export function constant<Result extends Value>(value: Result): Expression<Result> {
  return { uses: 0, evaluate: () => value };
}

export function usesOf(parts: readonly ({ readonly uses: number } | undefined)[]): number {
  return parts.reduce((uses, part) => uses | (part?.uses ?? 0), 0);
}

/** The value of an argument that must be known at load. */
export function constantOf(expression: Expression, name: string): Value {
  if (expression.uses !== 0) throw new OttlError(`the ${name} must be written out, and cannot come from a path`);
  return expression.evaluate(undefined as never);
}

/** A verdict on a name and one on a tag set serve many series each, while one on both would serve a single series. */
function usesOnePart({ uses }: Condition): boolean {
  return (uses & (uses - 1)) === 0 && uses !== Uses.value;
}

export function cached(condition: Condition): Condition {
  if (condition.withCachedParts && !usesOnePart(condition)) return condition.withCachedParts();
  return { uses: condition.uses, evaluate: cacheOn(condition.uses, condition.evaluate) };
}

export function not(condition: Condition): Condition {
  return {
    uses: condition.uses,
    evaluate: (subject) => !condition.evaluate(subject),
    withCachedParts: () => not(cached(condition)),
  };
}

/** Where the condition fails on a point, `onError` gives the verdict. */
export function guarded(condition: Condition, onError: (error: OttlError) => boolean): Condition {
  const evaluate = (subject: Subject): boolean => {
    try {
      return condition.evaluate(subject);
    } catch (error) {
      if (!(error instanceof OttlError)) throw error;
      return onError(error);
    }
  };
  const guard = { uses: condition.uses, evaluate };
  return condition.withCachedParts ? { ...guard, withCachedParts: () => guarded(cached(condition), onError) } : guard;
}

/** The operands keep their order, since an earlier one may be there to keep a later one from failing. */
export function join(operator: "and" | "or", operands: readonly Condition[]): Condition {
  if (operands.length === 1) return operands[0];
  const decisive = operator === "or";
  const evaluate = (subject: Subject): boolean => {
    for (const operand of operands) if (operand.evaluate(subject) === decisive) return decisive;
    return !decisive;
  };
  const withCachedParts = (): Condition => {
    // Neighbours that use the same part share one cache, however many they are.
    const runs = runsOf(operands, (a, b) => a.uses === b.uses && usesOnePart(a));
    return join(
      operator,
      runs.map((run) => cached(join(operator, run))),
    );
  };
  return { uses: usesOf(operands), evaluate, withCachedParts };
}

/** Cuts a list wherever two neighbours do not belong together. */
export function runsOf<Item>(items: readonly Item[], together: (a: Item, b: Item) => boolean): Item[][] {
  const runs: Item[][] = [];
  for (const [i, item] of items.entries()) {
    if (i > 0 && together(items[i - 1], item)) runs[runs.length - 1].push(item);
    else runs.push([item]);
  }
  return runs;
}
