/** The `k8s_attributes` processor gives each sender's metrics the attributes of its pod. */
import type { Processor, ProcessorFactory, ProducerContext } from "../../model/component.ts";
import type { Batch, Resource } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { aggregates, UNAFFECTED } from "../shared/deletion.ts";
import { mapResources } from "../shared/edit.ts";
import { CLIENT_ADDRESS } from "../shared/identity.ts";
import { Rewriter } from "../shared/rewriter.ts";
import { Association, addressOf, textOf } from "./association.ts";
import { Cluster } from "./cluster.ts";
import { type Config, schema, wantedMetadata } from "./config.ts";
import { Enricher } from "./enricher.ts";
import { PodGauges } from "./gauges.ts";

class K8sAttributes extends Rewriter {
  readonly #cluster: Cluster;
  readonly #enricher: Enricher;

  constructor(config: Config, context: ProducerContext) {
    const association = new Association(config);
    const cluster = new Cluster(config, association, context);
    const enricher = new Enricher(config, cluster, association, context);
    const keepsPods = ["k8s.pod.uid", "k8s.pod.name"].some((key) => wantedMetadata(config).has(key));
    const gauges = keepsPods ? undefined : new PodGauges(context, config.gauge_aggregation);
    const rewrite = (batch: Batch): Batch => {
      const matches = enricher.match(batch);
      const resourceMetrics = batch.resourceMetrics.map((entry, i) => ({ ...entry, resource: matches[i].resource }));
      const enriched = { ...batch, resourceMetrics };
      const uids = matches.map(({ pod }) => pod?.uid);
      return gauges ? gauges.combine(enriched, uids) : enriched;
    };
    // Even with the pod's UID kept, two origins can be one pod. Gauges that are combined must keep all their tags.
    super(context, true, rewrite, gauges ? aggregates("sum") : UNAFFECTED);
    this.#cluster = cluster;
    this.#enricher = enricher;
  }

  preview(batch: Batch): Batch {
    return mapResources(batch, (resource) => this.#enricher.preview(resource));
  }

  start(): Promise<void> {
    return this.#cluster.start();
  }

  override async shutdown(): Promise<void> {
    await Promise.all([super.shutdown(), this.#cluster.stop()]);
  }
}

function passthrough(context: ProducerContext): Processor {
  const withPodIp = memoize((resource: Resource): Resource => {
    const address = addressOf(resource.attributes, CLIENT_ADDRESS);
    if (address === "" || textOf(resource.attributes, "k8s.pod.ip") !== "") return resource;
    return { ...resource, attributes: { ...resource.attributes, "k8s.pod.ip": address } };
  });
  return new Rewriter(context, false, (batch) => mapResources(batch, withPodIp), UNAFFECTED);
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "k8s_attributes",
  schema,
  create: (config, context) => (config.passthrough ? passthrough(context) : new K8sAttributes(config, context)),
};
