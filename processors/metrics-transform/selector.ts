import { attributeText, getAttribute } from "../../model/attributes.ts";
import type { Attributes, Metric, MetricDescriptor } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { hasPoints, keepPoints } from "../shared/edit.ts";
import { nameMatcher, valueMatcher } from "../shared/match.ts";
import type { TransformConfig } from "./config.ts";

export interface Selection {
  readonly matching: readonly Metric[];
  readonly rest: readonly Metric[];
}

export type Selector = (metrics: readonly Metric[]) => Selection;

/**
 * Selects single points. The Collector's receiver makes a metric of each point, so that is what
 * `experimental_match_labels` does there too.
 */
function selector(names?: (descriptor: MetricDescriptor) => boolean, labels?: (of: Attributes) => boolean): Selector {
  return (metrics) => {
    const matching: Metric[] = [];
    const rest: Metric[] = [];
    for (const metric of metrics) {
      if (names && !names(metric.descriptor)) rest.push(metric);
      else if (!labels) matching.push(metric);
      else {
        matching.push(keepPoints(metric, ({ attributes }) => labels(attributes)));
        rest.push(keepPoints(metric, ({ attributes }) => !labels(attributes)));
      }
    }
    return labels ? { matching: matching.filter(hasPoints), rest: rest.filter(hasPoints) } : { matching, rest };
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
