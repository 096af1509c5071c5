/** Follows one metric from its receiver to each exporter. */
import type { AttributeKeys } from "../../model/attribute-keys.ts";
import type { Attributes } from "../../model/metrics.ts";
import type { DryRun, DryRunStep } from "../../model/pipeline-probe.ts";
import type { MetricDescription } from "../../model/probe.ts";
import { labelsText, metricsIn } from "../../model/series-text.ts";
import { INTENDED_DROPS } from "../../telemetry/metric-registry.ts";
import type { SeriesRow, Way, WayStep } from "./common/way.ts";
import { explainDrop } from "./drop-reasons.ts";
import { isSamePlace, Losses, visitOf } from "./losses.ts";
import type { InspectState } from "./state.ts";

const OVERFLOW_KEY = "otel.metric.overflow";

const LIMIT_NOTES = {
  tag: "A tag has more values than max_values_per_tag, so further lines lose that tag and gain otel.metric.overflow.",
  series:
    "Some lines lose their tags and share the series otel.metric.overflow, because max_values_per_tag, " +
    "max_series_per_metric, max_series or the memory budget is reached. The agent's log names the limit.",
};

function tagsText(tags: AttributeKeys | undefined): string | undefined {
  if (tags?.allBut) return tags.keys.length > 0 ? `all tags but ${tags.keys.join(", ")}` : "all tags";
  return tags?.keys.length ? `the tag${tags.keys.length > 1 ? "s" : ""} ${tags.keys.join(", ")}` : undefined;
}

function notesOn({ removedTags, deletedTags, batch }: MetricDescription, series: readonly SeriesRow[]): string[] {
  const [removed, deleted] = [tagsText(removedTags), tagsText(deletedTags)];
  const overflows: Attributes[] = [...metricsIn(batch)]
    .flatMap(([{ dataPoints }]) => dataPoints.map(({ attributes }) => attributes))
    .filter((attributes) => Object.hasOwn(attributes, OVERFLOW_KEY));
  const notes = [
    removed && `It removes ${removed} (${removedTags.allBut ? "keep_tags" : "drop_tags"}).`,
    deleted && `It removes ${deleted} early, because every pipeline's processors would do so.`,
    overflows.some((attributes) => Object.keys(attributes).length > 1) && LIMIT_NOTES.tag,
    overflows.some((attributes) => Object.keys(attributes).length === 1) && LIMIT_NOTES.series,
    series.every(({ value }) => value === undefined) &&
      "No flush of it has been read yet, so the steps below assume the value 1. Ask again after the next flush.",
  ];
  return notes.filter((note) => typeof note === "string");
}

function clashNotes({ name, type }: MetricDescription, others: readonly MetricDescription[]): string[] {
  const types = others.filter((other) => other.name === name && other.type !== type).map((other) => other.type);
  const advice =
    "Most backends keep one type for a name; a mapping rule with match_metric_type can rename one of them.";
  return types.length === 0 ? [] : [`The name is also sent with the type ${types.join(" and ")}. ${advice}`];
}

function seriesOf({ history }: InspectState, receiver: string, { batch }: MetricDescription): SeriesRow[] {
  return [...metricsIn(batch)].flatMap(([{ descriptor, dataPoints }, resource]) =>
    dataPoints.map(({ attributes }) => {
      const last = history.lastPointOf(receiver, descriptor, attributes, resource);
      const { name, unit } = descriptor;
      return { name, labels: labelsText(attributes, resource), unit, value: last?.value, count: last?.count };
    }),
  );
}

function stepOf({ host }: InspectState, losses: Losses, step: DryRunStep): WayStep {
  const { kind, id, verdict, series, dropped, error } = step;
  const problems = host.status().components.find((component) => isSamePlace(component, step))?.reasons ?? [];
  return {
    kind,
    id,
    position: host.pipelines?.locate([`${kind}s`, id]),
    verdict,
    series: series.map(({ name, labels }) => ({ name, labels })),
    reasons: dropped.map((reason) => ({
      reason,
      explanation: explainDrop(reason),
      onPurpose: INTENDED_DROPS.has(reason),
    })),
    losses: losses.at(visitOf(step)),
    problems: error === undefined ? problems : [error, ...problems],
  };
}

export async function wayOf(
  state: InspectState,
  dryRun: DryRun | undefined,
  receiver: string,
  metric: MetricDescription,
  others: readonly MetricDescription[],
): Promise<Way> {
  const { name, type, unit, aggregation, sentAs, hasMoreSentNames, rules, batch } = metric;
  const series = seriesOf(state, receiver, metric);
  const tried = (await dryRun?.(receiver, batch)) ?? [];
  const losses = new Losses(state.host);
  return {
    receiver,
    name,
    type,
    unit,
    aggregation,
    sentAs,
    hasMoreSentNames,
    rules,
    notes: [...clashNotes(metric, others), ...notesOn(metric, series)],
    seriesCount: metric.series,
    series,
    pipelines: tried.map(({ id, steps }) => ({ id, steps: steps.map((step) => stepOf(state, losses, step)) })),
  };
}
