/** The `metrics_transform` processor renames, relabels, scales and combines metrics. */
import type { ProcessorFactory } from "../../model/component.ts";
import type { Batch, ResourceMetrics } from "../../model/metrics.ts";
import { mapMetrics } from "../shared/edit.ts";
import { mergedPoints, Rewriter } from "../shared/rewriter.ts";
import { type Config, schema } from "./config.ts";
import type { RemovalCounters } from "./operations.ts";
import { canCollide, compileTransform, type Move, type Transform } from "./transform.ts";

function transformBatch(batch: Batch, transforms: readonly Transform[]): Batch {
  const moved: ResourceMetrics[] = [];
  const stayed = mapMetrics(batch, (metrics, resource, scope) => {
    const move: Move = (taken, to) => moved.push({ resource: to, scopeMetrics: [{ scope, metrics: taken }] });
    return transforms.reduce((result, transform) => transform(result, resource, move), metrics);
  });
  return { ...batch, resourceMetrics: [...stayed.resourceMetrics, ...moved] };
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "metrics_transform",
  schema,
  create(config, context) {
    const merged = mergedPoints(context);
    const counters: RemovalCounters = {
      deleted: (points) => context.metrics.dropped(points, "filtered"),
      merged: (points) => merged.add(points),
    };
    const transforms = config.transforms.map((transform) => compileTransform(transform, counters));
    return new Rewriter(context, config.transforms.some(canCollide), (batch) => transformBatch(batch, transforms));
  },
};
