/**
 * Runs one group of statements on batches. The Collector's receiver makes a metric of each point, so there a statement
 * that renames the metric of one point leaves the other points alone. The same holds here.
 */
import type { Context } from "../../model/component.ts";
import type { Batch, Metric, Resource, Scope } from "../../model/metrics.ts";
import { type Condition, cached, guarded, join, usesOf } from "../ottl/expression.ts";
import { failureHandler, OTTL_ERROR } from "../ottl/settings.ts";
import { type Subject, subjectOf, Uses } from "../ottl/subject.ts";
import { OttlError } from "../ottl/values.ts";
import { type Point, pointsOf, withPoints } from "../shared/edit.ts";
import { Merger } from "../shared/merger.ts";
import type { Group } from "./config.ts";
import { Output } from "./output.ts";
import { compileProgram, type Outcome, type Program, usesOfStatement } from "./program.ts";

/** Which of the statements a metric goes through. */
interface Route {
  /** The first one. It is above 0 for a metric that has been aggregated. */
  readonly start: number;
  /** The one that made the metric. Only later ones may make further metrics of it, so that this comes to an end. */
  readonly madeBy: number;
}

/** Where the points of one batch go: out of the group, or into the aggregation of the statement at some place. */
interface Outputs {
  readonly done: Output;
  readonly aggregated: ReadonlyMap<number, Output>;
}

export class GroupRunner {
  readonly #group: Group;
  readonly #context: Context;
  readonly #condition: Condition | undefined;
  readonly #isPerPoint: boolean;
  readonly #programs = new Map<number, Program>();
  readonly #mergers = new Map<number, Merger>();

  constructor(group: Group, context: Context) {
    this.#group = group;
    this.#context = context;
    const conditions = group.conditions.map(({ condition, text }) => {
      const drops = failureHandler(text, group.errorMode, context.logger);
      return guarded(condition, (error) => {
        if (drops(error)) throw error;
        return false;
      });
    });
    this.#condition = conditions.length > 0 ? cached(join("or", conditions)) : undefined;
    const uses = group.statements.reduce((all, statement) => all | usesOfStatement(statement), usesOf(conditions));
    this.#isPerPoint = (uses & (Uses.attributes | Uses.value)) !== 0;
    for (const { edit, index } of group.statements) {
      if (edit.aggregation) this.#mergers.set(index, new Merger(context, edit.aggregation));
    }
  }

  run(batch: Batch): Batch {
    const aggregated = new Map([...this.#mergers.keys()].map((index) => [index, new Output()]));
    const outputs = { done: new Output(), aggregated };
    this.#runBatch(batch, 0, outputs);
    for (const [index, merger] of this.#mergers) {
      const merged = merger.merge((aggregated.get(index) as Output).toBatch(batch));
      this.#runBatch(merged, index + 1, outputs);
    }
    return outputs.done.toBatch(batch);
  }

  #runBatch(batch: Batch, start: number, outputs: Outputs): void {
    const route = { start, madeBy: -1 };
    for (const { resource, scopeMetrics } of batch.resourceMetrics) {
      for (const { scope, metrics } of scopeMetrics) {
        for (const metric of metrics) this.#runMetric(resource, scope, metric, route, outputs);
      }
    }
  }

  #runMetric(resource: Resource, scope: Scope, metric: Metric, route: Route, outputs: Outputs): void {
    const program = this.#programFor(route);
    const run = (subject: Subject): Outcome =>
      route.start === 0 ? this.#runIfSelected(program, subject) : program(subject);
    if (!this.#isPerPoint) {
      const subject = subjectOf(resource, scope, metric);
      this.#finish(subject, run(subject), metric, pointsOf(metric), route, outputs);
      return;
    }
    for (const point of pointsOf(metric)) {
      const subject = subjectOf(resource, scope, metric, point);
      const outcome = run(subject);
      const { attributes, value } = subject;
      const changed =
        attributes === point.attributes && value === point.value ? point : { ...point, attributes, value };
      this.#finish(subject, outcome, metric, [changed], route, outputs);
    }
  }

  #runIfSelected(program: Program, subject: Subject): Outcome {
    try {
      if (this.#condition && !this.#condition.evaluate(subject)) return {};
    } catch (error) {
      if (!(error instanceof OttlError)) throw error;
      return { dropped: true };
    }
    return program(subject);
  }

  #finish(
    subject: Subject,
    outcome: Outcome,
    metric: Metric,
    points: readonly Point[],
    route: Route,
    outputs: Outputs,
  ): void {
    if (outcome.dropped) {
      this.#context.metrics.dropped(points.length, OTTL_ERROR, [metric.descriptor]);
      return;
    }
    let own = points;
    let output = outputs.done;
    for (const { effect, index } of outcome.effects ?? []) {
      const result = effect.points(withPoints(metric, own));
      if (effect.derived) {
        const { descriptor, kind } = effect.derived;
        const made = { descriptor, ...kind, dataPoints: result.dataPoints } as Metric;
        this.#runMetric(subject.resource, subject.scope, made, { start: route.start, madeBy: index }, outputs);
      } else {
        own = pointsOf(result);
        output = outputs.aggregated.get(index) ?? output;
      }
    }
    output.add(subject, own);
  }

  #programFor({ start, madeBy }: Route): Program {
    const { statements, errorMode } = this.#group;
    const key = start * (statements.length + 1) + madeBy + 1;
    let program = this.#programs.get(key);
    if (!program) {
      const own = statements.filter(({ edit }, i) => i >= start && (i > madeBy || !edit.derives));
      program = compileProgram(own, errorMode, this.#context.logger);
      this.#programs.set(key, program);
    }
    return program;
  }
}
