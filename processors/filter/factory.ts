/** The `filter` processor drops the metrics and points that match its conditions. */
import type { ProcessorFactory } from "../../model/component.ts";
import { countPoints } from "../../model/metrics.ts";
import { keepPoints, mapMetrics } from "../shared/edit.ts";
import { nameMatcher, resourceMatcher } from "../shared/match.ts";
import { type Config, schema, writtenConditions } from "./config.ts";
import { type Condition, cached, join, not } from "./expression.ts";
import { parseCondition } from "./ottl.ts";

/** As in the Collector, a block's names and its resource attributes each decide on their own. */
function matchConditions(block: Config["metrics"]["include"]): Condition[] {
  if (!block) return [];
  const names = nameMatcher(block.match_type, block.metric_names);
  const resources = resourceMatcher(block.match_type, block.resource_attributes);
  // The matchers have their own caches.
  const conditions: Condition[] = [];
  if (names) conditions.push({ reads: "other", evaluate: ({ metric }) => names(metric.descriptor) });
  if (resources) conditions.push({ reads: "other", evaluate: ({ resource }) => resources(resource) });
  return conditions;
}

function dropCondition(config: Config): Condition {
  const conditions = [
    ...matchConditions(config.metrics.include).map(not),
    ...matchConditions(config.metrics.exclude),
    ...writtenConditions(config).map(({ text, context }) => parseCondition(text, context)),
  ];
  return cached(join("or", conditions));
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "filter",
  schema,
  create(config, context) {
    const drops = dropCondition(config);
    const filtered = context.metrics.counter(
      "otelcol_processor_filter_datapoints_filtered",
      "Points that the filter dropped on purpose.",
    );
    return {
      consume(batch) {
        const kept = mapMetrics(batch, (metrics, resource, scope) =>
          metrics.map((metric) => keepPoints(metric, (point) => !drops.evaluate({ resource, scope, metric, point }))),
        );
        const points = countPoints(batch) - countPoints(kept);
        if (points > 0) {
          filtered.add(points);
          context.metrics.dropped(points, "filtered");
        }
        return context.next.consume(kept);
      },
    };
  },
};
