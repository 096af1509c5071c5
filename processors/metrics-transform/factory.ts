/** The `metrics_transform` processor renames, relabels, scales and combines metrics. */
import type { ProcessorFactory } from "../../model/component.ts";
import type { Batch } from "../../model/metrics.ts";
import { joinResources } from "../shared/coalesce.ts";
import { inSequence } from "../shared/deletion.ts";
import { concat } from "../shared/edit.ts";
import { Rewriter } from "../shared/rewriter.ts";
import { type Config, schema } from "./config.ts";
import { deletionOf } from "./deletion.ts";
import { canCollide, compileTransform, type Transform } from "./transform.ts";

function transformBatch(batch: Batch, transforms: readonly Transform[]): Batch {
  const moved: Batch[] = [];
  const stayed = transforms.reduce((result, transform) => transform(result, moved), batch);
  return concat({ ...stayed, resourceMetrics: joinResources(stayed.resourceMetrics) }, ...moved);
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "metrics_transform",
  schema,
  create(config, context) {
    const transforms = config.transforms.map((transform) => compileTransform(transform, context));
    const rewrite = (batch: Batch): Batch => transformBatch(batch, transforms);
    const deletion = inSequence(config.transforms.map(deletionOf));
    return new Rewriter(context, config.transforms.some(canCollide), rewrite, deletion);
  },
};
