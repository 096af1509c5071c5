/** The metrics of one resource in a batch that is being built. */
import type { DataPoint, Metric, MetricDescriptor } from "../../../model/metrics.ts";

export type Points = DataPoint<unknown>[];

/**
 * A flush usually comes in the order of its metrics' ids. While that holds, a metric is either the last one or a new
 * one, so the map, which would be a sixth of a batch's memory, is made only when a metric comes out of order.
 */
export class MetricList {
  readonly metrics: Metric[] = [];
  #highestId = -1;
  #byDescriptor: Map<MetricDescriptor, Metric> | undefined = undefined;

  /** The points that the metric has so far, if it is in the list. */
  pointsOf(id: number, descriptor: MetricDescriptor): Points | undefined {
    if (id > this.#highestId) return undefined;
    const last = this.metrics[this.metrics.length - 1];
    if (last.descriptor === descriptor) return last.dataPoints as Points;
    this.#byDescriptor ??= new Map(this.metrics.map((metric) => [metric.descriptor, metric]));
    return this.#byDescriptor.get(descriptor)?.dataPoints as Points | undefined;
  }

  add(id: number, metric: Metric): void {
    this.#highestId = Math.max(this.#highestId, id);
    this.metrics.push(metric);
    this.#byDescriptor?.set(metric.descriptor, metric);
  }
}
