/** A metric's way in words, which the page and `why` both show. */
import type { Why } from "./api.ts";
import { compact, counted, span, whole } from "./format.ts";
import type { Loss, NameVerdictRow, SeriesRow, Way, WayStep } from "./way.ts";

export interface WayRow {
  readonly label: string;
  readonly text: string;
  readonly tone?: "good" | "intended" | "bad";
  /** Names and labels, or lines. */
  readonly samples?: readonly string[];
  readonly remarks?: readonly string[];
}

const SERIES_SHOWN = 4;
/** The default scope, which is a dimension in CloudWatch, is the same on every series and longer than all the rest. */
const SCOPE = /OTelLib="github\.com\/open-telemetry\/[^"]*"/;

const VERDICTS: Readonly<Record<WayStep["verdict"], string>> = {
  passes: "passes it on unchanged",
  changes: "changes it",
  drops_some: "drops some of its points",
  drops: "drops it, so it stops here",
  exports: "exports it as",
  fails: "fails on it",
};

function lossText({ reason, explanation, timeMs, isCertain }: Loss, nowMs: number): string {
  const what = isCertain ? "" : ", in requests that may have held it";
  return `${reason}, last ${span(nowMs - timeMs)} ago${what}: ${explanation}`;
}

function stepRow(step: WayStep, nowMs: number): WayRow {
  const { kind, id, position, verdict, series, reasons, losses, problems } = step;
  const foreseen = reasons.filter(({ reason }) => !losses.some((loss) => loss.reason === reason));
  const causes = [...losses, ...foreseen];
  const isBad = verdict === "fails" || problems.length > 0 || causes.some(({ onPurpose }) => !onPurpose);
  const goesOn = !verdict.startsWith("drops") && verdict !== "fails";
  const shown = verdict === "passes" ? [] : series.map(({ name, labels }) => name + labels.replace(SCOPE, "OTelLib=…"));
  const more = shown.length > SERIES_SHOWN ? [`and ${whole(shown.length - SERIES_SHOWN)} more`] : [];
  const hasLost = losses.some(({ isCertain }) => isCertain);
  return {
    label: `${kind} ${id}`,
    text: goesOn && hasLost ? `has dropped some of its points; otherwise it ${VERDICTS[verdict]}` : VERDICTS[verdict],
    tone: isBad ? "bad" : causes.length > 0 || !goesOn ? "intended" : verdict === "exports" ? "good" : undefined,
    samples: [...shown.slice(0, SERIES_SHOWN), ...more],
    remarks: [
      ...losses.map((loss) => lossText(loss, nowMs)),
      ...foreseen.map(({ reason, explanation }) => `${reason}: ${explanation}`),
      ...problems,
      ...(position !== undefined && (causes.length > 0 || !goesOn) ? [`see ${kind}s.${id} at ${position}`] : []),
    ],
  };
}

export function wayRows(way: Way, nowMs: number): WayRow[] {
  const { receiver, name, unit, aggregation, sentAs, hasMoreSentNames, rules, notes, pipelines } = way;
  const sent = sentAs.join(", ") + (hasMoreSentNames ? ", and maybe more" : "");
  return [
    { label: "sent as", text: sent || "not known, since there was no room to keep the names" },
    { label: "rule", text: rules.join(", ") || (sent ? "none" : "none that is known") },
    {
      label: `receiver ${receiver}`,
      text: `makes ${name}, ${aggregation}${unit && `, in ${unit}`}`,
      remarks: notes,
    },
    ...pipelines.flatMap(({ id, steps }) => [
      ...(pipelines.length > 1 ? [{ label: "pipeline", text: id }] : []),
      ...steps.map((step) => stepRow(step, nowMs)),
    ]),
  ];
}

export function seriesHeading({ seriesCount, series }: Way): string {
  const listed = new Set(series.map(({ labels }) => labels)).size;
  return `${listed < seriesCount ? `${whole(listed)} of ` : ""}${counted(seriesCount, "series", "series")}`;
}

export function valueText({ value, count, unit }: SeriesRow): string {
  if (value === undefined) return unit;
  const amount = `${compact(value)}${unit && ` ${unit}`}`;
  return count === undefined ? amount : `mean ${amount} of ${compact(count)}`;
}

function verdictRow({ receiver, types, rule, metric, reason, explanation }: NameVerdictRow): WayRow {
  const lines = types.length === 0 ? "its lines" : `its ${types.join(", ")} lines`;
  const [label, remarks] = [`receiver ${receiver}`, rule === undefined ? [] : [`rule ${rule}`]];
  if (metric !== undefined) return { label, text: `would take ${lines} to ${metric}, and has noted none`, remarks };
  const text = `drops ${lines} on purpose`;
  return { label, text, tone: "intended", remarks: [`${reason}: ${explanation}`, ...remarks] };
}

/** What becomes of the lines of the name that have reached no metric. */
export function lineRows({ verdicts, rejected, timeMs }: Why): WayRow[] {
  return [
    ...rejected.map(
      ({ receiver, line, sender, reason, explanation, timeMs: thenMs }): WayRow => ({
        label: `receiver ${receiver}`,
        text: `rejected a line from ${sender}, ${span(timeMs - thenMs)} ago`,
        tone: "bad",
        samples: [line],
        remarks: [`${reason}: ${explanation}`],
      }),
    ),
    ...verdicts.map(verdictRow),
  ];
}

/** The word that marks a metric in a list. */
export function markOf(losses: readonly Loss[] = []): { readonly text: string; readonly tone: WayRow["tone"] } {
  const faults = losses.filter(({ onPurpose }) => !onPurpose);
  if (faults.length > 0) return { text: faults.some(({ isCertain }) => isCertain) ? "losing" : "at risk", tone: "bad" };
  return losses.length > 0 ? { text: "filtered", tone: "intended" } : { text: "", tone: undefined };
}
