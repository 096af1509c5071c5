import { describeProblem } from "../../config/error.ts";
import { valueAt } from "../../config/tree.ts";
import type { ComponentKind } from "../../model/component.ts";
import type { Plan, PlannedComponent } from "./plan.ts";

const LAST_SAMPLE = "keeps one value for each series, so there are no counts or percentiles";
/** By exporter type, without `_`: what becomes of a timer that is passed on as one gauge point for each sample. */
const HARM: Readonly<Record<string, string>> = {
  awsemf: "sends every sample to CloudWatch Logs, which bills by the byte",
  prometheus: LAST_SAMPLE,
  prometheusremotewrite: LAST_SAMPLE,
};

/** Warns of timers that keep the Collector's default observer on their way to a backend that it does not suit. */
export function timerWarnings(plan: Plan): string[] {
  const find = (kind: ComponentKind, id: string): PlannedComponent | undefined =>
    plan.components.find((component) => component.kind === kind && component.id === id);
  return plan.components.filter(observesTimersAsGauges).flatMap(({ id }) => {
    const exporters = plan.pipelines.flatMap((pipeline) => (pipeline.receivers.includes(id) ? pipeline.exporters : []));
    const harms = [...new Set(exporters)].flatMap((exporter) => {
      const type = find("exporter", exporter)?.factory.type.replaceAll("_", "") ?? "";
      return Object.hasOwn(HARM, type) ? `${exporter} ${HARM[type]}` : [];
    });
    if (harms.length === 0) return [];
    const path = ["receivers", id, "timer_histogram_mapping"];
    const message =
      `timers are observed as gauge, and ${harms.join(", and ")}; ` +
      "add {statsd_type: timer, observer_type: histogram} to this list";
    return describeProblem({ position: plan.locate(path), path, message });
  });
}

function observesTimersAsGauges({ kind, factory, config }: PlannedComponent): boolean {
  if (kind !== "receiver" || factory.type !== "statsd") return false;
  // The list applies only to names that no mapping rule takes, and only if those are kept as they are.
  if (valueAt(config, ["unmapped"]) !== "keep") return false;
  const entries = (valueAt(config, ["timer_histogram_mapping"]) ?? []) as readonly Record<string, unknown>[];
  const entry = entries.findLast(({ statsd_type }) => statsd_type === "timer" || statsd_type === "timing");
  return (entry?.observer_type ?? "gauge") === "gauge";
}
