import type { Processor, ProducerContext } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import { type Batch, countPoints, holdsSamples, type ResourceMetrics } from "../../model/metrics.ts";
import { coalesceBatch } from "./coalesce.ts";
import { mapMetrics } from "./edit.ts";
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
    if (!this.needsWholeFlush) return this.#passOn(batch);
    if (!batch.partial) {
      this.#parts.push(batch.resourceMetrics);
      return this.flush();
    }
    // Samples never merge, and the receiver hands them on early so that they do not fill the memory.
    const samples = mapMetrics(batch, (metrics) => metrics.filter(holdsSamples));
    const rest = mapMetrics(batch, (metrics) => metrics.filter((metric) => !holdsSamples(metric)));
    this.#parts.push(rest.resourceMetrics);
    if (samples.resourceMetrics.length > 0) return this.#passOn(samples);
  }

  flush(): void | Promise<void> {
    if (this.#parts.length === 0) return;
    const whole = { resourceMetrics: this.#parts.splice(0).flat() };
    return this.#context.next.consume(this.#coalesce(this.#rewrite(whole)));
  }

  shutdown(): void | Promise<void> {
    return this.flush();
  }

  #passOn(batch: Batch): void | Promise<void> {
    const rewritten = this.#rewrite(batch);
    // Resources that an earlier processor made can become equal whatever this one's config is.
    const resources = new Set(rewritten.resourceMetrics.map(({ resource }) => resourceKey(resource)));
    const distinct = resources.size === rewritten.resourceMetrics.length;
    return this.#context.next.consume(distinct ? rewritten : this.#coalesce(rewritten));
  }

  #coalesce(batch: Batch): Batch {
    const merged = coalesceBatch(batch);
    this.#merged.add(countPoints(batch) - countPoints(merged));
    return merged;
  }
}
