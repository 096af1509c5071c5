/** Combines the gauges of pods that have come to share a resource, where plain merging would keep only the last. */
import type { Context } from "../../model/component.ts";
import { type Batch, DataPointType, type Metric, type Resource } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { concat, mapMetrics, mapResources } from "../shared/edit.ts";
import type { Aggregation } from "../shared/merged-metric.ts";
import { Merger } from "../shared/merger.ts";

function isGauge({ dataPointType, descriptor }: Metric): boolean {
  return dataPointType === DataPointType.GAUGE && descriptor.statsd?.type === "gauge";
}

function select(batch: Batch, gauges: boolean): Batch {
  return mapMetrics(batch, (metrics) => metrics.filter((metric) => isGauge(metric) === gauges));
}

/** A resource, and its copy that also names the pod. */
interface Mark {
  uid: string | undefined;
  marked: Resource;
}

/** It takes two steps because one pod can be several origins, as when its container restarts, and counts only once. */
export class PodGauges {
  readonly #withinPods: Merger;
  readonly #acrossPods: Merger;
  readonly #markOf = memoize((resource: Resource): Mark => ({ uid: undefined, marked: resource }));
  readonly #unmarked = new WeakMap<Resource, Resource>();

  constructor(context: Context, aggregation: Aggregation) {
    this.#withinPods = new Merger(context);
    this.#acrossPods = new Merger(context, aggregation);
  }

  /** `uids` has the pod of each resource, if it has one. The gauges come out with the batch that ends the flush. */
  combine(batch: Batch, uids: readonly (string | undefined)[]): Batch {
    const marked = batch.resourceMetrics.map((entry, i) => ({
      ...entry,
      resource: this.#mark(entry.resource, uids[i]),
    }));
    const ofPods = this.#withinPods.merge(select({ ...batch, resourceMetrics: marked }, true));
    const gauges = mapResources(ofPods, (resource) => this.#unmarked.get(resource) ?? resource);
    return concat(select(batch, false), this.#acrossPods.mergeAlone(gauges));
  }

  #mark(resource: Resource, uid: string | undefined): Resource {
    if (uid === undefined) return resource;
    const mark = this.#markOf(resource);
    if (mark.uid !== uid) {
      mark.uid = uid;
      mark.marked = { attributes: { ...resource.attributes, "k8s.pod.uid": uid } };
      this.#unmarked.set(mark.marked, resource);
    }
    return mark.marked;
  }
}
