/** The `attributes` processor edits the attributes of points. */
import type { ProcessorFactory } from "../../model/component.ts";
import type { Batch, MetricDescriptor, Resource } from "../../model/metrics.ts";
import { compileActions, deletionOf } from "../shared/actions.ts";
import { sometimes } from "../shared/deletion.ts";
import { mapAttributes, mapMetrics } from "../shared/edit.ts";
import { nameMatcher, resourceMatcher } from "../shared/match.ts";
import { Rewriter } from "../shared/rewriter.ts";
import { type Config, schema } from "./config.ts";

type Matcher = (resource: Resource, descriptor: MetricDescriptor) => boolean;

function compileMatch(block: Config["include"], whenAbsent: boolean): Matcher {
  if (!block) return () => whenAbsent;
  const names = nameMatcher(block.match_type, block.metric_names);
  const resources = resourceMatcher(block.match_type, block.resources);
  // The block describes only spans or logs.
  if (!names && !resources) return () => false;
  return (resource, descriptor) => (resources?.(resource) ?? true) && (names?.(descriptor) ?? true);
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "attributes",
  schema,
  create(config, context) {
    const actionsFor = compileActions(config.actions, context.logger);
    const included = compileMatch(config.include, true);
    const excluded = compileMatch(config.exclude, false);
    // Even `insert` can: a series without the attribute becomes the one that has it.
    const canCollide = config.actions.some(({ action }) => action !== "hash");
    const rewrite = (batch: Batch): Batch =>
      mapMetrics(batch, (metrics, resource) =>
        metrics.map((metric) =>
          included(resource, metric.descriptor) && !excluded(resource, metric.descriptor)
            ? mapAttributes(metric, actionsFor(resource))
            : metric,
        ),
      );
    const deletion = deletionOf(config.actions);
    return new Rewriter(
      context,
      canCollide,
      rewrite,
      config.include || config.exclude ? sometimes(deletion) : deletion,
    );
  },
};
