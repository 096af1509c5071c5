/** Points, costs and memory in words, which the page and `status` both show. */

import type { CostReport } from "../../../model/cost.ts";
import type { ComponentState, Memory, Status } from "./api.ts";
import { bytesText, counted, span, whole } from "./format.ts";
import type { DropRow } from "./way.ts";

const METRICS_SHOWN = 5;

const BUDGET_SOURCES: Readonly<Record<Memory["source"], string>> = {
  memory_limiter: "memory_limiter",
  container: "the container's limit",
  host: "the host's memory",
  heap_limit: "Node's heap limit",
};

export function isLosing({ points }: ComponentState): boolean {
  return points?.dropped.some(({ isRecent, onPurpose }) => isRecent && !onPurpose) ?? false;
}

/** A component that works may still be losing points, and that is what its reader needs to know. */
export function stateText(component: ComponentState): string {
  return component.state === "ok" && isLosing(component) ? "losing points" : component.state;
}

export function overallStateText({ state, components }: Status): string {
  return state === "ok" && components.some(isLosing) ? "losing points" : state;
}

export function droppedPoints({ points }: ComponentState): number {
  return points?.dropped.reduce((sum, drop) => sum + drop.points, 0) ?? 0;
}

export function dropText({ points, reason, onPurpose, timeMs, metrics }: DropRow, nowMs: number): string {
  const names = metrics.slice(0, METRICS_SHOWN).join(", ") + (metrics.length > METRICS_SHOWN ? " and more" : "");
  const when = `last ${span(nowMs - timeMs)} ago`;
  return `${counted(points, "point")} ${reason}${onPurpose ? " (on purpose)" : ""}, ${when}${names && `: ${names}`}`;
}

export function costText({ billedMetrics, logBytes, monthlyCost }: CostReport): string {
  const money = monthlyCost === undefined ? "" : `, or about ${monthlyCost.toFixed(2)} a month at your prices`;
  return `${counted(billedMetrics, "billed metric")} and ${bytesText(logBytes)} of logs in the last hour${money}`;
}

export function memoryText({ budgetBytes, claimedBytes, residentBytes, source }: Memory): string {
  const share = `${whole((claimedBytes / budgetBytes) * 100)}%`;
  const budget = `a budget of ${bytesText(budgetBytes)}, set by ${BUDGET_SOURCES[source]}`;
  return `${bytesText(claimedBytes)} claimed (${share}) of ${budget}; ${bytesText(residentBytes)} resident`;
}

/** The uses that hold any memory, largest first. */
export function memoryUses({ uses }: Memory): [use: string, bytes: number][] {
  return Object.entries(uses)
    .filter(([, bytes]) => bytes > 0)
    .sort(([, a], [, b]) => b - a);
}
