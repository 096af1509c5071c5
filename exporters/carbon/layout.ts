/** What the layouts share: the form of their output, and Graphite's rules for tags. */
import { attributeText, sortedEntries } from "../../model/attributes.ts";
import type { Attributes, Batch, Metric, MetricDescriptor } from "../../model/metrics.ts";

export type Line = readonly [path: string, value: number];

/** Lines that are sent or dropped together, and how many points they stand for. */
export interface Lines {
  readonly lines: readonly Line[];
  readonly seconds: number;
  readonly points: number;
  readonly metric?: MetricDescriptor;
}

export interface Layout {
  /** May hold back what `partial` batches bring until the batch that ends their interval. */
  render(batch: Batch): Iterable<Lines>;
  /** The points that it holds back now. */
  readonly heldPoints?: number;
}

export function* metricsOf(batch: Batch): Iterable<readonly [Metric, resource: Attributes]> {
  for (const { resource, scopeMetrics } of batch.resourceMetrics) {
    for (const { metrics } of scopeMetrics) {
      for (const metric of metrics) yield [metric, resource.attributes];
    }
  }
}

/** `;key=value` for each attribute. Graphite allows no empty key or value, and keeps one of two equal keys. */
export function formatTags(attributes: Attributes, clean: (text: string) => string, reserved?: string): string {
  const taken = new Set([reserved]);
  let tags = "";
  for (const [name, value] of sortedEntries(attributes)) {
    let key = clean(name.replace(/[;=]/g, "_")).replace(/[!^]/g, "_") || "_";
    while (taken.has(key)) key += `_${taken.size}`;
    taken.add(key);
    tags += `;${key}=${clean(attributeText(value).replaceAll(";", "_")).replaceAll("~", "_") || "<empty>"}`;
  }
  return tags;
}
