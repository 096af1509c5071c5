/** Combines the gauges of pods that have come to share a resource, where plain merging would keep only the last. */
import type { Context } from "../../model/component.ts";
import { MemoryClaim } from "../../model/memory.ts";
import { type Batch, countPoints, DataPointType, type Metric, type ResourceMetrics } from "../../model/metrics.ts";
import { concat, mapMetrics, type Point, pointsOf } from "../shared/edit.ts";
import { type Aggregation, POINT_BYTES } from "../shared/merged-metric.ts";
import { Merger, mayHold } from "../shared/merger.ts";
import type { Match } from "./enricher.ts";

function isGauge({ dataPointType, descriptor }: Metric): boolean {
  return dataPointType === DataPointType.GAUGE && descriptor.statsd?.type === "gauge";
}

function select(batch: Batch, gauges: boolean): Batch {
  return mapMetrics(batch, (metrics) => metrics.filter((metric) => isGauge(metric) === gauges));
}

/** Lines' own timestamps are whole seconds. Only such points can come twice from one origin in a flush. */
function mayHaveTimestamps({ scopeMetrics }: ResourceMetrics): boolean {
  const isOnSecond = ({ endTime }: Point): boolean => endTime[1] === 0;
  return scopeMetrics.some(({ metrics }) => metrics.some((metric) => pointsOf(metric).some(isOnSecond)));
}

/** The gauges so far in one pod's flush. */
interface Held {
  readonly origins: Set<Match>;
  readonly entries: ResourceMetrics[];
}

/** One pod can be several origins, as when its container restarts. Its gauges are merged first, so it counts once. */
export class PodGauges {
  readonly #withinPods: Merger;
  readonly #acrossPods: Merger;
  /** By receiver, and then by the pod's UID. An origin without a pod stands for itself. */
  readonly #held = new Map<Batch["source"], Map<string | Match, Held>>();
  readonly #claim = new MemoryClaim("queues");

  constructor(context: Context, aggregation: Aggregation) {
    this.#withinPods = new Merger(context);
    this.#acrossPods = new Merger(context, aggregation);
  }

  /** `matches` has the origin of each resource. The gauges come out with the batch that ends the flush. */
  combine(batch: Batch, matches: readonly Match[]): Batch {
    const pods = this.#held.get(batch.source) ?? new Map<string | Match, Held>();
    this.#held.set(batch.source, pods);
    for (const [i, entry] of batch.resourceMetrics.entries()) {
      if (!entry.scopeMetrics.some(({ metrics }) => metrics.some(isGauge))) continue;
      const gauges = select({ resourceMetrics: [entry] }, true);
      const key = matches[i].pod?.uid ?? matches[i];
      const held = pods.get(key) ?? { origins: new Set(), entries: [] };
      pods.set(key, held);
      held.origins.add(matches[i]);
      held.entries.push(...gauges.resourceMetrics);
      this.#claim.add(countPoints(gauges) * POINT_BYTES);
    }
    const others = select(batch, false);
    if (batch.partial && mayHold(this.#claim)) return others;
    this.#held.delete(batch.source);
    const resourceMetrics = [...pods.values()].flatMap((held) => this.#release(held));
    return concat(others, this.#acrossPods.merge({ ...batch, resourceMetrics }));
  }

  #release({ origins, entries }: Held): readonly ResourceMetrics[] {
    const batch = { resourceMetrics: entries };
    this.#claim.subtract(countPoints(batch) * POINT_BYTES);
    const mayRepeat = origins.size > 1 || entries.some(mayHaveTimestamps);
    return mayRepeat ? this.#withinPods.mergeAlone(batch).resourceMetrics : entries;
  }
}
