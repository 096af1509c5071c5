/** The `k8s_attributes` processor gives each sender's metrics the attributes of its pod. */
import type { Processor, ProcessorFactory, ProducerContext } from "../../model/component.ts";
import type { Batch, Resource } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { aggregates, UNAFFECTED } from "../shared/deletion.ts";
import { mapResources } from "../shared/edit.ts";
import { CLIENT_ADDRESS } from "../shared/identity.ts";
import { Rewriter } from "../shared/rewriter.ts";
import { Association, addressOf, textOf } from "./association.ts";
import { Cluster, type KnownObjects } from "./cluster.ts";
import { type Config, schema, wantedMetadata } from "./config.ts";
import { Enricher, type Match } from "./enricher.ts";
import { PodGauges } from "./gauges.ts";
import { OriginJoiner } from "./origin-joiner.ts";

function withResources(batch: Batch, matches: readonly Match[]): Batch {
  const resourceMetrics = batch.resourceMetrics.map((entry, i) => ({ ...entry, resource: matches[i].resource }));
  return { ...batch, resourceMetrics };
}

function rewriterFor(config: Config, enricher: Enricher, context: ProducerContext): Rewriter {
  const wanted = wantedMetadata(config);
  if (wanted.has("k8s.pod.uid") || wanted.has("k8s.pod.name")) {
    return new OriginJoiner(context, (batch) => withResources(batch, enricher.match(batch)));
  }
  const gauges = new PodGauges(context, config.gauge_aggregation);
  const rewrite = (batch: Batch): Batch => {
    const matches = enricher.match(batch);
    return gauges.combine(withResources(batch, matches), matches);
  };
  // Gauges that are combined must keep their tags until then, so the receiver may drop none of theirs.
  return new Rewriter(context, true, rewrite, aggregates("sum"));
}

function withPods(config: Config, context: ProducerContext): Processor {
  const association = new Association(config);
  const cluster = new Cluster(config, association, context);
  const enricher = new Enricher(config, cluster, association, context);
  const rewriter = rewriterFor(config, enricher, context);
  const stop = async (): Promise<KnownObjects> => {
    const [, known] = await Promise.all([rewriter.shutdown(), cluster.stop()]);
    return known;
  };
  return {
    seriesCost: rewriter.seriesCost,
    deletedAttributes: rewriter.deletedAttributes,
    start: (known) => cluster.start(known as KnownObjects | undefined),
    consume: (batch) => rewriter.consume(batch),
    preview: (batch) => mapResources(batch, (resource) => enricher.preview(resource)),
    flush: () => rewriter.flush(),
    shutdown: async () => void (await stop()),
    handOver: stop,
    retire: stop,
  };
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
  create: (config, context) => (config.passthrough ? passthrough(context) : withPods(config, context)),
};
