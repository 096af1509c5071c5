/** Connects a graph's outlets to its inlets, and counts the points that pass. */
import { NO_KEYS } from "../model/attribute-keys.ts";
import type { Consumer, PipelineShape } from "../model/component.ts";
import { addSeriesCosts } from "../model/memory.ts";
import type { Batch } from "../model/metrics.ts";
import { type Graph, nodesOf, slotKey } from "./graph.ts";
import type { Node } from "./node.ts";
import type { OnSent, Target } from "./outlet.ts";

export type BatchListener = (receiverId: string, batch: Batch) => void;

const SIGNAL = { otel_signal: "metrics" };

function targetOf(node: Node): Target {
  const { component, inlet, parts, slot } = node;
  const consumer = component as Consumer;
  const incoming =
    slot.kind === "processor"
      ? parts.metrics.counter("otelcol_processor_incoming_items", "Points passed to the processor.")
      : undefined;
  return {
    async offer(batch, points) {
      incoming?.add(points, SIGNAL);
      parts.counts.in += points;
      return inlet?.offer(batch, points) ?? false;
    },
    wants: (option) => consumer[option] === true || parts.outlet?.[option] === true,
    // What lies behind does not answer for a processor that is silent, since a plugin may read anything.
    deletedAttributes: (type) => node.ask(() => consumer.deletedAttributes?.(type)) ?? NO_KEYS,
    seriesCost: () => addSeriesCosts(consumer.seriesCost, parts.outlet?.seriesCost),
    underPressure: () => node.ask(() => consumer.underPressure?.()) === true || parts.outlet?.underPressure() === true,
  };
}

function processorCounter({ parts }: Node): OnSent {
  const outgoing = parts.metrics.counter("otelcol_processor_outgoing_items", "Points that the processor passed on.");
  parts.counts.passedOn(0);
  return (_batch, points) => {
    outgoing.add(points, SIGNAL);
    parts.counts.passedOn(points);
  };
}

function receiverCounter({ parts: { metrics }, slot }: Node, listener?: BatchListener): OnSent {
  const accepted = metrics.counter("otelcol_receiver_accepted_metric_points", "Points that a pipeline took.");
  const refused = metrics.counter("otelcol_receiver_refused_metric_points", "Points that every pipeline refused.");
  accepted.add(0, slot.labels);
  refused.add(0, slot.labels);
  return (batch, points, taken) => {
    (taken ? accepted : refused).add(points, slot.labels);
    listener?.(slot.id, batch);
  };
}

/** Connects the pipeline's processors, and returns what its receivers send to. */
function wirePipeline({ nodes }: Graph, pipeline: PipelineShape): Target[] {
  const find = (key: string): Node[] => [nodes.get(key) ?? []].flat();
  let targets = [...new Set(pipeline.exporters)].flatMap((id) => find(slotKey("exporter", id))).map(targetOf);
  for (const node of pipeline.processors.flatMap((id) => find(slotKey("processor", id, pipeline.id))).reverse()) {
    node.parts.outlet?.connect(targets, processorCounter(node));
    targets = [targetOf(node)];
  }
  return targets;
}

/** The flushes of a pipeline's receivers interleave, and a processor must know whose interval a batch ends. */
function withSource(target: Target, source: string): Target {
  return { ...target, offer: (batch, points) => target.offer({ ...batch, source }, points) };
}

export function wireGraph(graph: Graph, listener?: BatchListener): void {
  const heads = graph.plan.pipelines.map((pipeline) => ({ pipeline, targets: wirePipeline(graph, pipeline) }));
  for (const node of nodesOf(graph, "receiver")) {
    const fed = heads.filter(({ pipeline }) => pipeline.receivers.includes(node.slot.id));
    node.parts.outlet?.connect(
      fed.flatMap(({ pipeline: { receivers, processors }, targets }) =>
        receivers.length > 1 && processors.length > 0
          ? targets.map((target) => withSource(target, node.slot.id))
          : targets,
      ),
      receiverCounter(node, listener),
    );
  }
}
