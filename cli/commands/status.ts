import type { Pipeline, ReceiverState, Status } from "../../extensions/inspect/api.ts";
import { compact, jsonLine, problemText, queueText, span, whole } from "../../extensions/inspect/api.ts";
import { neutralise } from "../../model/text.ts";
import { ask } from "../inspect/client.ts";
import { print, table } from "../inspect/print.ts";
import { type InspectOptions, targetOf } from "../inspect/target.ts";

function summary({ version, state, timeMs, startedAtMs, reloadError, traffic }: Status): string[] {
  const lines = [`otel-statsd ${version}: ${state}, up ${span(timeMs - startedAtMs)}`];
  if (traffic !== undefined) {
    const [accepted, rejected] = [compact(traffic.acceptedPerSecond), compact(traffic.rejectedPerSecond)];
    lines.push(`Lines a second: ${accepted} accepted, ${rejected} rejected`);
  }
  return reloadError === undefined ? lines : [...lines, "The last reload failed:", ...reloadError.split("\n")];
}

function receiverRow(receiver: ReceiverState, nowMs: number): string[] {
  const { id, accepted, rejected, kernelDrops, series, nextFlushMs, intervalMs, addresses } = receiver;
  const flush = `in ${span(nextFlushMs - nowMs)}, every ${span(intervalMs)}`;
  return [id, ...[accepted, rejected, kernelDrops, series].map(whole), flush, addresses.join(" ")];
}

function pipelineRow({ id, receivers, processors, exporters }: Pipeline): string[] {
  return [id, [receivers.join(", "), ...processors, exporters.join(", ")].join(" -> ")];
}

function sectionsOf(status: Status): string[][] {
  const { receivers, pipelines, components, timeMs } = status;
  const componentRows = components.map((component) => [
    `${component.kind} ${component.id}${component.pipeline ? ` in ${component.pipeline}` : ""}`,
    component.state,
    queueText(component),
    problemText(component, timeMs),
  ]);
  return [
    summary(status).map(neutralise),
    table("lrrrrll", [
      ["RECEIVER", "ACCEPTED", "REJECTED", "KERNEL DROPS", "SERIES", "FLUSH", "ADDRESSES"],
      ...receivers.map((receiver) => receiverRow(receiver, timeMs)),
    ]),
    table("ll", [["PIPELINE", "FLOW"], ...pipelines.map(pipelineRow)]),
    table("llll", [["COMPONENT", "STATE", "QUEUE", "LAST ERROR"], ...componentRows]),
  ];
}

export async function status(options: InspectOptions): Promise<void> {
  const answer = await ask(await targetOf(options), "status");
  if (options.json) return print(jsonLine(answer));
  await print(
    `${sectionsOf(answer)
      .map((lines) => lines.join("\n"))
      .join("\n\n")}\n`,
  );
}
