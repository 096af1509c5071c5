import { attributeText, getAttribute } from "../../model/attributes.ts";
import type { Attributes, Batch, MetricDescriptor } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { keepPoints, mapMetrics } from "../shared/edit.ts";
import { nameMatcher, valueMatcher } from "../shared/match.ts";
import type { TransformConfig } from "./config.ts";

export interface Selection {
  readonly matching: Batch;
  readonly rest: Batch;
}

export type Selector = (batch: Batch) => Selection;

/**
 * Selects single points. The Collector's receiver makes a metric of each point, so that is what
 * `experimental_match_labels` does there too.
 */
function selector(names?: (descriptor: MetricDescriptor) => boolean, labels?: (of: Attributes) => boolean): Selector {
  const part = (batch: Batch, matches: boolean): Batch =>
    mapMetrics(batch, (metrics) => {
      if (!labels) return metrics.filter(({ descriptor }) => (names?.(descriptor) ?? true) === matches);
      return metrics.flatMap((metric) => {
        if (names && !names(metric.descriptor)) return matches ? [] : metric;
        return keepPoints(metric, ({ attributes }) => labels(attributes) === matches);
      });
    });
  return (batch) => {
    const matching = part(batch, true);
    return { matching, rest: matching.resourceMetrics.length === 0 ? batch : part(batch, false) };
  };
}

function labelMatcher(config: TransformConfig): ((attributes: Attributes) => boolean) | undefined {
  const matchers = Object.entries(config.experimental_match_labels).map(([key, wanted]) => ({
    key,
    matches: valueMatcher(config.match_type, wanted),
  }));
  if (matchers.length === 0) return undefined;
  return memoize((attributes) =>
    matchers.every(({ key, matches }) => matches(attributeText(getAttribute(attributes, key) ?? ""))),
  );
}

export function compileSelectors(config: TransformConfig): { byNameAndLabels: Selector; byLabels: Selector } {
  const labels = labelMatcher(config);
  return {
    byNameAndLabels: selector(nameMatcher(config.match_type, [config.include]), labels),
    byLabels: selector(undefined, labels),
  };
}
