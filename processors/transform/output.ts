import type { Batch, Metric, Resource, Scope } from "../../model/metrics.ts";
import type { Identity, Kind } from "../ottl/subject.ts";
import type { Point } from "../shared/edit.ts";

/** Gathers points into a batch. Neighbours with one identity share a metric, a scope and a resource. */
export class Output {
  readonly #entries: { resource: Resource; scopeMetrics: { scope: Scope; metrics: Metric[] }[] }[] = [];
  #kind: Kind | undefined;
  #points: Point[] = [];

  add({ resource, scope, descriptor, kind }: Identity, points: readonly Point[]): void {
    if (this.#entries.at(-1)?.resource !== resource) this.#entries.push({ resource, scopeMetrics: [] });
    const { scopeMetrics } = this.#entries[this.#entries.length - 1];
    if (scopeMetrics.at(-1)?.scope !== scope) scopeMetrics.push({ scope, metrics: [] });
    const { metrics } = scopeMetrics[scopeMetrics.length - 1];
    if (metrics.at(-1)?.descriptor === descriptor && this.#kind === kind) {
      for (const point of points) this.#points.push(point);
      return;
    }
    this.#kind = kind;
    this.#points = points.slice();
    metrics.push({ descriptor, ...kind, dataPoints: this.#points } as Metric);
  }

  /** The points, in the place that `input` has in its interval. */
  toBatch(input: Batch): Batch {
    return { ...input, resourceMetrics: this.#entries };
  }
}
