/** Series as `explain` and inspection write them. */
import { attributeText } from "./attributes.ts";
import type { Attributes, Batch, Metric, Resource } from "./metrics.ts";
import type { ExportedSeries } from "./pipeline-probe.ts";

function braced(attributes: Attributes): string {
  const pairs = Object.entries(attributes).map(([key, value]) => `${key}=${JSON.stringify(attributeText(value))}`);
  return pairs.length > 0 ? `{${pairs.join(", ")}}` : "";
}

export function labelsText(attributes: Attributes, resource: Resource): string {
  const origin = braced(resource.attributes);
  return braced(attributes) + (origin && `, resource ${origin}`);
}

export function* metricsIn({ resourceMetrics }: Batch): Generator<readonly [Metric, Resource]> {
  for (const { resource, scopeMetrics } of resourceMetrics) {
    for (const { metrics } of scopeMetrics) for (const metric of metrics) yield [metric, resource];
  }
}

export function distinctSeries(series: readonly ExportedSeries[]): ExportedSeries[] {
  return [...new Map(series.map((one) => [`${one.name}\n${one.labels}`, one])).values()];
}

/** Each series of the batch once, under its own name and attributes. */
export function seriesOf(batch: Batch): ExportedSeries[] {
  const all = [...metricsIn(batch)].flatMap(([{ descriptor, dataPoints }, resource]) =>
    dataPoints.map(({ attributes }) => ({ name: descriptor.name, labels: labelsText(attributes, resource) })),
  );
  return distinctSeries(all);
}
