/** The `filter` processor drops the metrics and points that match its conditions. */
import type { ProcessorFactory } from "../../model/component.ts";
import { MAX_AFFECTED_METRICS } from "../../model/component-metrics.ts";
import { countPoints, type MetricDescriptor } from "../../model/metrics.ts";
import { readsPaths } from "../ottl/deletion.ts";
import { type Condition, cached, guarded, join, not } from "../ottl/expression.ts";
import { parseCondition } from "../ottl/parser.ts";
import { failureHandler } from "../ottl/settings.ts";
import { subjectOf, Uses } from "../ottl/subject.ts";
import { deletedBy, NEEDS_ALL } from "../shared/deletion.ts";
import { keepPoints, mapMetrics } from "../shared/edit.ts";
import { nameMatcher, resourceMatcher } from "../shared/match.ts";
import { type Config, schema, writtenConditions } from "./config.ts";

/** As in the Collector, a block's names and its resource attributes each decide on their own. */
function matchConditions(block: Config["metrics"]["include"]): Condition[] {
  if (!block) return [];
  const names = nameMatcher(block.match_type, block.metric_names);
  const resources = resourceMatcher(block.match_type, block.resource_attributes);
  const conditions: Condition[] = [];
  if (names) conditions.push({ uses: Uses.descriptor, evaluate: ({ descriptor }) => names(descriptor) });
  if (resources) conditions.push({ uses: Uses.resource, evaluate: ({ resource }) => resources(resource) });
  return conditions;
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "filter",
  schema,
  create(config, context) {
    const written = writtenConditions(config).map((item) => ({ ...item, ...parseCondition(item.text, item.context) }));
    const conditions = [
      ...matchConditions(config.metrics.include).map(not),
      ...matchConditions(config.metrics.exclude),
      ...written.map(({ condition, text, errorMode }) =>
        guarded(condition, failureHandler(text, errorMode ?? config.error_mode, context.logger)),
      ),
    ];
    // Any true condition drops, so they can be put in the order in which most of them share a cache.
    const drops = cached(
      join(
        "or",
        conditions.toSorted((a, b) => a.uses - b.uses),
      ),
    );
    const deletion = drops.uses & Uses.value ? NEEDS_ALL : readsPaths(written.flatMap(({ paths }) => paths));
    const filtered = context.metrics.counter(
      "otelcol_processor_filter_datapoints_filtered",
      "Points that the filter dropped on purpose.",
    );
    return {
      deletedAttributes: deletedBy(deletion, context),
      consume(batch) {
        const affected: MetricDescriptor[] = [];
        const kept = mapMetrics(batch, (metrics, resource, scope) =>
          metrics.map((metric) => {
            const left = keepPoints(metric, (point) => !drops.evaluate(subjectOf(resource, scope, metric, point)));
            if (left !== metric && affected.length < MAX_AFFECTED_METRICS) affected.push(metric.descriptor);
            return left;
          }),
        );
        const points = countPoints(batch) - countPoints(kept);
        if (points > 0) {
          filtered.add(points);
          context.metrics.dropped(points, "filtered", affected);
        }
        return context.next.consume(kept);
      },
    };
  },
};
