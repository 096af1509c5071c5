/** Figures as the page and the commands show them. */
import type { ComponentState } from "./api.ts";

const PREFIXES = ["", "k", "M", "G", "T"];

/** Three significant digits: 0.25, 12.3, 4.56k. */
export function compact(value: number): string {
  const rounded = Number(value.toPrecision(3));
  const size = Math.abs(rounded);
  if (size >= 1e15 || (size > 0 && size < 1e-3)) return rounded.toExponential();
  const power = size < 1000 ? 0 : Math.floor(Math.log10(size) / 3);
  return `${Number((rounded / 1000 ** power).toPrecision(3))}${PREFIXES[power]}`;
}

export function whole(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${whole(count)} ${count === 1 ? one : many}`;
}

export function bytesText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  const amount = bytes / 1024 ** power;
  return `${amount < 100 ? Number(amount.toFixed(1)) : whole(amount)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** The two largest units: 250ms, 4.2s, 3m 5s, 2h 10m, 3d 4h. */
export function span(ms: number): string {
  if (ms < 1000) return `${Math.max(Math.round(ms), 0)}ms`;
  if (ms < 10_000) return `${Number((ms / 1000).toFixed(1))}s`;
  const seconds = Math.round(ms / 1000);
  const parts = [
    `${Math.floor(seconds / 86_400)}d`,
    `${Math.floor(seconds / 3600) % 24}h`,
    `${Math.floor(seconds / 60) % 60}m`,
    `${seconds % 60}s`,
  ];
  const isSet = (part: string): boolean => !part.startsWith("0");
  return parts.slice(parts.findIndex(isSet)).slice(0, 2).filter(isSet).join(" ");
}

/** The local time of day, as 14:03:09. */
export function clock(timeMs: number): string {
  return new Date(timeMs).toTimeString().slice(0, 8);
}

export function queueText({ queue }: ComponentState): string {
  return queue === undefined ? "" : `${whole(queue.size)} / ${whole(queue.capacity)}`;
}

/** What is wrong now, or else what last went wrong. */
export function problemText({ reasons, lastError }: ComponentState, nowMs: number): string {
  if (reasons.length > 0) return reasons.join("; ");
  return lastError === undefined ? "" : `cleared; ${span(nowMs - lastError.timeMs)} ago: ${lastError.reason}`;
}
