import type { Processor, ProducerContext } from "../../pipeline/component.ts";
import { type Batch, countPoints, type ResourceMetrics } from "../../pipeline/model.ts";
import type { Counter } from "../../telemetry/metrics.ts";
import { coalesceBatch } from "./coalesce.ts";
import { resourceKey } from "./identity.ts";

export function mergedPoints(context: ProducerContext): Counter {
  return context.metrics.counter("otel_statsd_merged_points", "Points that were merged into an identical one.");
}

/** A processor that changes the identity of series, and merges those that it has made identical. */
export class Rewriter implements Processor {
  readonly needsWholeFlush: boolean;
  readonly #context: ProducerContext;
  readonly #rewrite: (batch: Batch) => Batch;
  readonly #merged: Counter;
  /** The parts of an interval that has not ended yet. A `batch` earlier in the pipeline may have split the flush. */
  readonly #parts: (readonly ResourceMetrics[])[] = [];

  constructor(context: ProducerContext, canCollide: boolean, rewrite: (batch: Batch) => Batch) {
    this.needsWholeFlush = canCollide;
    this.#context = context;
    this.#rewrite = rewrite;
    this.#merged = mergedPoints(context);
  }

  consume(batch: Batch): void | Promise<void> {
    if (!this.needsWholeFlush) {
      const rewritten = this.#rewrite(batch);
      // Resources that an earlier processor made can become equal whatever this one's config is.
      const resources = new Set(rewritten.resourceMetrics.map(({ resource }) => resourceKey(resource)));
      const distinct = resources.size === rewritten.resourceMetrics.length;
      return this.#context.next.consume(distinct ? rewritten : this.#coalesce(rewritten));
    }
    this.#parts.push(batch.resourceMetrics);
    return batch.partial ? undefined : this.flush();
  }

  flush(): void | Promise<void> {
    if (this.#parts.length === 0) return;
    const whole = { resourceMetrics: this.#parts.splice(0).flat() };
    return this.#context.next.consume(this.#coalesce(this.#rewrite(whole)));
  }

  shutdown(): void | Promise<void> {
    return this.flush();
  }

  #coalesce(batch: Batch): Batch {
    const merged = coalesceBatch(batch);
    this.#merged.add(countPoints(batch) - countPoints(merged));
    return merged;
  }
}
