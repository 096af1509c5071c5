/** Running a group's statements on one subject. What depends only on a series' identity is worked out once. */
import type { Logger } from "../../model/logger.ts";
import { cached, runsOf, usesOf } from "../ottl/expression.ts";
import { type ErrorMode, failureHandler } from "../ottl/settings.ts";
import { cacheOn, identityParts, type Subject, Uses } from "../ottl/subject.ts";
import { OttlError } from "../ottl/values.ts";
import type { Statement } from "./config.ts";
import type { Effect } from "./edit.ts";

export interface Outcome {
  /** A statement failed under `error_mode: propagate`. */
  readonly dropped?: boolean;
  /** In order, with the place of their statement. One that aggregates is the last, since the statements behind it must wait for the whole flush. */
  readonly effects?: readonly { readonly effect: Effect; readonly index: number }[];
}

/** Changes the subject, and says what else is to be done. */
export type Program = (subject: Subject) => Outcome;

const DONE: Outcome = {};
const DROPPED: Outcome = { dropped: true };

export function usesOfStatement({ uses, where, edit }: Statement): number {
  return uses | (where?.uses ?? 0) | (edit.target ? 0 : Uses.descriptor | Uses.kind);
}

export function compileProgram(statements: readonly Statement[], mode: ErrorMode | undefined, logger: Logger): Program {
  const usesValue = (statement: Statement): boolean => (usesOfStatement(statement) & Uses.value) !== 0;
  const runs = runsOf(statements, (a, b) => usesValue(a) === usesValue(b));
  const programs = runs.map((run) => {
    if (!usesValue(run[0])) return cachedProgram(run, plainProgram(run, mode, logger), runs.length > 1);
    const withCachedConditions = run.map((item) => ({ ...item, where: item.where && cached(item.where) }));
    return plainProgram(withCachedConditions, mode, logger);
  });
  if (programs.length === 1) return programs[0];
  // There are several only in the datapoint context, whose editors have no effects.
  return (subject) => (programs.some((program) => program(subject).dropped) ? DROPPED : DONE);
}

function plainProgram(statements: readonly Statement[], mode: ErrorMode | undefined, logger: Logger): Program {
  const dropsOn = statements.map(({ text }) => failureHandler(text, mode, logger));
  return (subject) => {
    let outcome = DONE;
    for (const [i, statement] of statements.entries()) {
      try {
        const effect = (statement.where?.evaluate(subject) ?? true) ? statement.edit.run(subject) : undefined;
        if (!effect) continue;
        outcome = { effects: [...(outcome.effects ?? []), { effect, index: statement.index }] };
        if (statement.edit.aggregation) break;
      } catch (error) {
        if (!(error instanceof OttlError)) throw error;
        if (dropsOn[i](error)) return DROPPED;
      }
    }
    return outcome;
  };
}

/** An outcome with the parts of the subject that were replaced. */
type Recorded = Outcome & { changes?: Partial<Subject> };

function cachedProgram(statements: readonly Statement[], program: Program, passesCacheOn: boolean): Program {
  const uses = usesOf(statements.map((statement) => ({ uses: usesOfStatement(statement) })));
  const kept = identityParts(passesCacheOn ? uses : uses & ~Uses.cache);
  const recorded = cacheOn(uses, (before): Recorded => {
    const after = { ...before };
    const outcome = program(after);
    const changed = kept.filter((part) => after[part] !== before[part]);
    if (changed.length === 0) return outcome;
    return { ...outcome, changes: Object.fromEntries(changed.map((part) => [part, after[part]])) };
  });
  return (subject) => {
    const outcome = recorded(subject);
    if (outcome.changes) Object.assign(subject, outcome.changes);
    return outcome;
  };
}
