/** For inspection: the names and labels that a batch would have, beside the families that a store holds. */
import type { Batch } from "../../model/metrics.ts";
import type { ExportedNames, ExportedSeries } from "../../model/pipeline-probe.ts";
import { distinctSeries } from "../../model/series-text.ts";
import { kindOf, refusal, succeeds } from "./store/admission.ts";
import type { DropReason } from "./store/drops.ts";
import { conflictingFamily, SUFFIXES } from "./store/family.ts";
import { metricName } from "./store/names.ts";
import { NO_SCOPE, Origins } from "./store/origin.ts";
import type { Store } from "./store/store.ts";

/** The scope's labels are left out, since they are long and the same on every series. */
export function exportedNames(batch: Batch, { rules, families }: Store): ExportedNames {
  const series: ExportedSeries[] = [];
  const dropped = new Set<DropReason>();
  const origins = new Origins(rules);
  for (const { resource, scopeMetrics } of batch.resourceMetrics) {
    const arrival = { origin: origins.get(resource, NO_SCOPE), atMs: 0, epochMs: Date.now(), flush: 0 };
    for (const metric of scopeMetrics.flatMap(({ metrics }) => metrics)) {
      if (metric.dataPoints.length === 0) continue;
      const kind = kindOf(metric);
      const name = metricName(metric.descriptor, kind, rules);
      const isFree = name === undefined || families.get(name)?.kind === kind;
      const rival = isFree ? undefined : conflictingFamily(families, name, kind);
      if (name === undefined || (rival !== undefined && !succeeds(metric, rival))) {
        dropped.add(name === undefined ? "invalid_name" : "type_conflict");
        continue;
      }
      for (const point of metric.dataPoints) {
        const refused = refusal(undefined, kind, metric, point, arrival);
        const labels = arrival.origin.labelText(arrival.origin.keyOf(point.attributes, kind));
        if (refused !== undefined) dropped.add(refused);
        else series.push({ name, labels: labels && `{${labels}}`, aliases: SUFFIXES[kind].map((end) => name + end) });
      }
    }
  }
  return { series: distinctSeries(series), dropped: [...dropped] };
}
