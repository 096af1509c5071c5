import { countPoints } from "../../model/metrics.ts";
import { seriesOf } from "../../model/series-text.ts";
import { neutralise } from "../../model/text.ts";
import {
  type ExporterStop,
  type PipelineTrace,
  type ProcessorStop,
  type ReceiverTrace,
  traceLine,
} from "../../pipeline/explain.ts";
import type { Plan } from "../../pipeline/plan/plan.ts";
import type { ConfigOptions } from "../options.ts";
import { exitSoon, printWarnings } from "../output.ts";
import { planFor } from "../plan.ts";

/** 1 is a bad config or command line, as for every command. */
const EXPORTED = 0;
const REJECTED = 2;
const DROPPED = 3;

export async function explain(line: string, options: ConfigOptions): Promise<void> {
  const plan = await planFor(options);
  printWarnings(plan.warnings);
  const { traces, warnings } = await traceLine(plan, line);
  printWarnings(warnings);
  const blocks = traces.flatMap((trace) => [
    showReceiver(trace),
    ...trace.pipelines.map((pipeline) => showPipeline(pipeline, plan)),
  ]);
  process.stdout.write(blocks.map((block) => `${block.map(neutralise).join("\n")}\n`).join("\n"));
  exitSoon(Math.min(...traces.map(statusOf)));
}

function statusOf({ explanation, pipelines }: ReceiverTrace): number {
  if (explanation?.rejected) return REJECTED;
  return pipelines.some(({ exporters }) => exporters.some(({ emits }) => emits)) ? EXPORTED : DROPPED;
}

function under(heading: string, lines: readonly string[]): string[] {
  return [heading, ...lines.map((line) => `  ${line}`)];
}

function showReceiver({ id, explanation }: ReceiverTrace): string[] {
  return under(`receiver ${id}`, explanation?.steps ?? ["cannot explain lines"]);
}

function showPipeline({ id, processors, exporters }: PipelineTrace, plan: Plan): string[] {
  return under(`pipeline ${id}`, [
    ...processors.flatMap((stop) => showProcessor(stop, plan)),
    ...exporters.flatMap(showExporter),
  ]);
}

function showProcessor({ id, taken, passed, warnings }: ProcessorStop, plan: Plan): string[] {
  const say = (verdict: string, lines: string[] = []): string[] =>
    under(`processor ${id}: ${verdict}`, [...lines, ...warnings]);
  const planned = plan.components.find((component) => component.kind === "processor" && component.id === id);
  if (planned?.factory.type === "resource_detection") return say("not run here, so its attributes are missing below");
  if (countPoints(passed) === 0) return say("drops it");
  if (JSON.stringify(passed.resourceMetrics) === JSON.stringify(taken.resourceMetrics)) return say("no change");
  return say(
    "changes it",
    seriesOf(passed).map(({ name, labels }) => name + labels),
  );
}

function showExporter({ id, lines, emits, warnings }: ExporterStop): string[] {
  const verdict = lines === undefined ? ": gets it, and has no preview" : emits ? "" : ": drops it";
  return under(`exporter ${id}${verdict}`, [...(lines ?? []), ...warnings]);
}
