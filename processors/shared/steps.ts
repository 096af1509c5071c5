/** The steps from which `metrics_transform` and `transform` build their work on a batch. */
import type { Context } from "../../model/component.ts";
import type { Batch, Metric } from "../../model/metrics.ts";
import { mapMetrics } from "./edit.ts";
import type { Aggregation } from "./merged-metric.ts";
import { Merger } from "./merger.ts";

/** A step may hold points back until an interval ends, so it must see every batch, the empty ones too. */
export type Step = (batch: Batch) => Batch;

export function inOrder(steps: readonly Step[]): Step {
  return (batch) => steps.reduce((result, step) => step(result), batch);
}

export function eachMetric(change: (metric: Metric) => Metric): Step {
  return (batch) => mapMetrics(batch, (metrics) => metrics.map(change));
}

export function aggregate(aggregation: Aggregation, context: Context): Step {
  const merger = new Merger(context, aggregation);
  return (batch) => merger.merge(batch);
}
