/** Merging the points of a flush that have become identical: the same resource, scope, metric, attributes and time. */
import type { Context } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import { MemoryClaim, MIB, type SeriesCost } from "../../model/memory.ts";
import { type Batch, countPoints, holdsSamples, type Resource, type Scope } from "../../model/metrics.ts";
import { joinResources } from "./coalesce.ts";
import { mapMetrics } from "./edit.ts";
import { metricKey, resourceKey, scopeKey } from "./identity.ts";
import { type Aggregation, DISTRIBUTION_BYTES, MergedMetric, POINT_BYTES } from "./merged-metric.ts";

const METRIC_BYTES = 500;
const SCOPE_BYTES = 500;
/** A merger may always hold this much, so that a queue that has filled the budget does not end all merging. */
const MIN_HELD_BYTES = 2 * MIB;

/** What a series costs a processor that holds its point until the flush ends. */
export const HELD_SERIES_COST: SeriesCost = {
  queued: { number: [POINT_BYTES, 0], distribution: [POINT_BYTES + DISTRIBUTION_BYTES, 0] },
};

/** Whether the `bytes` that are held of a flush may wait for its end. */
export function mayHold(claim: MemoryClaim, bytes = claim.bytes): boolean {
  return bytes < MIN_HELD_BYTES || !claim.isOverdrawn;
}

interface HeldScope {
  readonly resource: Resource;
  readonly scope: Scope;
  readonly metrics: Map<string, MergedMetric>;
}

/** The output so far of one receiver's interval. */
interface Held {
  readonly scopes: Map<string, HeldScope>;
  bytes: number;
}

/** Takes a flush batch by batch, and holds only its merged points. */
export class Merger {
  readonly #context: Context;
  readonly #aggregation: Aggregation | undefined;
  readonly #merged: Counter;
  readonly #held = new Map<Batch["source"], Held>();
  readonly #claim = new MemoryClaim("queues");

  constructor(context: Context, aggregation?: Aggregation) {
    this.#context = context;
    this.#aggregation = aggregation;
    this.#merged = context.metrics.counter(
      "otel_statsd_merged_points",
      "Points that were merged into an identical one.",
    );
  }

  /** Gives what may go on now: everything once the interval ends, and before that only samples, which never merge. */
  merge(batch: Batch): Batch {
    const held = this.#held.get(batch.source) ?? { scopes: new Map(), bytes: 0 };
    this.#held.set(batch.source, held);
    if (!batch.partial) {
      this.#add(held, batch);
      return this.#release(held, batch);
    }
    const samples = selectMetrics(batch, true);
    this.#add(held, samples.resourceMetrics.length === 0 ? batch : selectMetrics(batch, false));
    if (mayHold(this.#claim, held.bytes)) return samples;
    const name = largestMetric(held);
    this.#add(held, samples);
    const early = this.#release(held, batch);
    this.#context.metrics
      .counter("otel_statsd_unmerged_points", "Points that left a merging processor early, because memory was short.")
      .add(countPoints(early) - countPoints(samples));
    this.#context.logger.warnLimited(
      "Memory is short, so points go on before their flush is merged, and a series may get several; raise the limit",
      { metric: name },
    );
    return early;
  }

  /** Merges within one batch, and holds nothing. */
  mergeAlone(batch: Batch): Batch {
    const held = { scopes: new Map(), bytes: 0 };
    this.#add(held, batch);
    return this.#release(held, batch);
  }

  #add(held: Held, batch: Batch): void {
    let bytes = 0;
    let merged = 0;
    for (const { resource, scopeMetrics } of batch.resourceMetrics) {
      for (const { scope, metrics } of scopeMetrics) {
        const place = scopeKey(scope) + resourceKey(resource);
        let into = held.scopes.get(place);
        if (!into) {
          into = { resource, scope, metrics: new Map() };
          held.scopes.set(place, into);
          bytes += SCOPE_BYTES + place.length;
        }
        for (const metric of metrics) {
          const key = metricKey(metric);
          let target = into.metrics.get(key);
          if (!target) {
            target = new MergedMetric(metric, this.#aggregation);
            into.metrics.set(key, target);
            bytes += METRIC_BYTES + key.length;
          }
          bytes -= target.bytes;
          merged -= target.merged;
          target.add(metric);
          bytes += target.bytes;
          merged += target.merged;
        }
      }
    }
    held.bytes += bytes;
    this.#claim.add(bytes);
    this.#merged.add(merged);
  }

  #release(held: Held, batch: Batch): Batch {
    if (this.#held.get(batch.source) === held) this.#held.delete(batch.source);
    this.#claim.subtract(held.bytes);
    const entries = Array.from(held.scopes.values(), ({ resource, scope, metrics }) => ({
      resource,
      scopeMetrics: [{ scope, metrics: Array.from(metrics.values(), (metric) => metric.result()) }],
    }));
    return mapMetrics({ ...batch, resourceMetrics: joinResources(entries) }, (metrics) => metrics);
  }
}

function selectMetrics(batch: Batch, samples: boolean): Batch {
  return mapMetrics(batch, (metrics) => metrics.filter((metric) => holdsSamples(metric) === samples));
}

function largestMetric({ scopes }: Held): string {
  const metrics = [...scopes.values()].flatMap((scope) => [...scope.metrics.values()]);
  return metrics.reduce((a, b) => (b.bytes > a.bytes ? b : a)).name;
}
