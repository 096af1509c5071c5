import type { ComponentState, Pipeline, ReceiverState, Status } from "../../extensions/inspect/api.ts";
import {
  bytesText,
  compact,
  costText,
  droppedPoints,
  dropText,
  jsonLine,
  memoryText,
  memoryUses,
  overallStateText,
  problemText,
  queueText,
  span,
  stateText,
  whole,
} from "../../extensions/inspect/api.ts";
import { ask } from "../inspect/client.ts";
import { print, printSections, table } from "../inspect/print.ts";
import { type InspectOptions, targetOf } from "../inspect/target.ts";

function summary(status: Status): string[] {
  const { version, timeMs, startedAtMs, reloadError, traffic, memory } = status;
  const lines = [`otel-statsd ${version}: ${overallStateText(status)}, up ${span(timeMs - startedAtMs)}`];
  if (traffic !== undefined) {
    const { acceptedPerSecond, rejectedPerSecond, droppedPerSecond = 0 } = traffic;
    const [accepted, rejected] = [compact(acceptedPerSecond), compact(rejectedPerSecond - droppedPerSecond)];
    const dropped = droppedPerSecond > 0 ? `, ${compact(droppedPerSecond)} dropped on purpose` : "";
    lines.push(`Lines a second: ${accepted} accepted, ${rejected} rejected${dropped}`);
  }
  if (memory !== undefined) {
    const uses = memoryUses(memory).map(([use, bytes]) => `${use} ${bytesText(bytes)}`);
    lines.push(`Memory: ${memoryText(memory)}`, `  ${uses.join(", ")}`);
  }
  return reloadError === undefined ? lines : [...lines, "The last reload failed:", ...reloadError.split("\n")];
}

function receiverRow(receiver: ReceiverState, nowMs: number): string[] {
  const { id, accepted, rejected, dropped = 0, kernelDrops, series, nextFlushMs, intervalMs, addresses } = receiver;
  const flush = `in ${span(nextFlushMs - nowMs)}, every ${span(intervalMs)}`;
  return [id, ...[accepted, rejected - dropped, dropped, kernelDrops, series].map(whole), flush, addresses.join(" ")];
}

function pipelineRow({ id, receivers, processors, exporters }: Pipeline): string[] {
  return [id, [receivers.join(", "), ...processors, exporters.join(", ")].join(" -> ")];
}

function nameOf({ kind, id, pipeline }: ComponentState): string {
  return `${kind} ${id}${pipeline ? ` in ${pipeline}` : ""}`;
}

function componentRow(component: ComponentState, nowMs: number): string[] {
  return [nameOf(component), stateText(component), queueText(component), problemText(component, nowMs)];
}

function pointsSection(components: readonly ComponentState[]): string[] {
  const rows = components.flatMap((component) => {
    const { points } = component;
    return points ? [[nameOf(component), ...[points.in, points.out, droppedPoints(component)].map(whole)]] : [];
  });
  return rows.length === 0 ? [] : table("lrrr", [["POINTS AT", "IN", "OUT", "DROPPED"], ...rows]);
}

function dropSection(component: ComponentState, nowMs: number): string[] {
  const lines = (component.points?.dropped ?? []).flatMap((drop) => [
    `  ${dropText(drop, nowMs)}`,
    ...(drop.onPurpose ? [] : [`    ${drop.explanation}`]),
  ]);
  return lines.length === 0 ? [] : [`Dropped by ${nameOf(component)}:`, ...lines];
}

function costSection(component: ComponentState): string[] {
  const { cost } = component;
  if (cost === undefined) return [];
  const rows = [
    ...cost.metrics.map(({ name, billedMetrics }) => [whole(billedMetrics), `metric ${name}`]),
    ...cost.tags.map(({ name, billedMetrics }) => [whole(billedMetrics), `tag ${name}`]),
  ];
  const causes = rows.length === 0 ? [] : table("rl", [["ABOUT", "CAUSED BY"], ...rows]);
  return [`The bill of ${nameOf(component)}: ${costText(cost)}`, ...causes.map((line) => `  ${line}`)];
}

function sectionsOf(status: Status): string[][] {
  const { receivers, pipelines, components, timeMs } = status;
  return [
    summary(status),
    table("lrrrrrll", [
      ["RECEIVER", "ACCEPTED", "REJECTED", "ON PURPOSE", "KERNEL DROPS", "SERIES", "FLUSH", "ADDRESSES"],
      ...receivers.map((receiver) => receiverRow(receiver, timeMs)),
    ]),
    table("ll", [["PIPELINE", "FLOW"], ...pipelines.map(pipelineRow)]),
    table("llll", [
      ["COMPONENT", "STATE", "QUEUE", "LAST ERROR"],
      ...components.map((component) => componentRow(component, timeMs)),
    ]),
    pointsSection(components),
    ...components.map((component) => dropSection(component, timeMs)),
    ...components.map(costSection),
  ];
}

export async function status(options: InspectOptions): Promise<void> {
  const answer = await ask(await targetOf(options), "status");
  await (options.json ? print(jsonLine(answer)) : printSections(sectionsOf(answer)));
}
