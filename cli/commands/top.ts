import { setTimeout as pause } from "node:timers/promises";
import type { MetricRow, Metrics } from "../../extensions/inspect/api.ts";
import { compact, counted, jsonLine, markOf, span, whole } from "../../extensions/inspect/api.ts";
import { ask } from "../inspect/client.ts";
import { print, table } from "../inspect/print.ts";
import { type InspectOptions, targetOf } from "../inspect/target.ts";

interface TopOptions extends InspectOptions {
  readonly search?: string;
  readonly sort: string;
  readonly limit: number;
  readonly window?: number;
  readonly target: number;
  readonly once?: boolean;
}

const REFRESH_MS = 2000;
const CTRL_C = "\x03";
const QUIT_KEYS = ["q", "Q", "\x04"];
const CLEAR_SCREEN = "\x1b[H\x1b[J";

/** The rate at which `target` lines a second would arrive. Sampling a gauge or a set would lose values for good. */
function suggestedRate({ type, estimatedPerSecond }: MetricRow, target: number): number | null {
  if (type === "gauge" || type === "set") return null;
  return Number(Math.min(1, target / estimatedPerSecond).toPrecision(2));
}

function linesOf({ metrics, matched, windowMs }: Metrics, { target, search }: TopOptions): string[] {
  if (matched === 0) return [search ? "No metric's name holds that text." : "No metric has been received."];
  const hasReceivers = new Set(metrics.map(({ receiver }) => receiver)).size > 1;
  const rows = metrics.map((row) => [
    compact(row.linesPerSecond),
    compact(row.estimatedPerSecond),
    String(suggestedRate(row, target) ?? "-"),
    whole(row.series),
    row.type,
    (hasReceivers ? `${row.name} (${row.receiver})` : row.name) + (row.losses ? `  [${markOf(row.losses).text}]` : ""),
  ]);
  return [
    `${metrics.length} of ${counted(matched, "metric")}, over ${span(windowMs)}. Suggested rates aim at ${counted(target, "line")} a second.`,
    "",
    ...table("rrrrll", [["RECEIVED/S", "ESTIMATED/S", "SUGGESTED", "SERIES", "TYPE", "METRIC"], ...rows]),
  ];
}

/** Node puts the terminal back as it was when the process exits. In raw mode Ctrl-C and Ctrl-D are keys like any other. */
function quitOnKey(): void {
  if (!process.stdin.isTTY) return;
  process.stdin.setRawMode(true).unref();
  process.stdin.on("data", (keys) => {
    if (keys.includes(CTRL_C)) process.kill(process.pid, "SIGINT");
    else if (QUIT_KEYS.some((key) => keys.includes(key))) process.exit(0);
  });
}

export async function top(options: TopOptions): Promise<void> {
  const { search, sort, limit, window: minWindowMs = REFRESH_MS, target } = options;
  const agent = await targetOf(options);
  const measure = (): Promise<Metrics> => ask(agent, "metrics", { search, sort, limit, minWindowMs });
  if (options.json) {
    const answer = await measure();
    const metrics = answer.metrics.map((row) => ({ ...row, suggestedSampleRate: suggestedRate(row, target) }));
    return print(jsonLine({ ...answer, metrics }));
  }
  if (options.once || !process.stdout.isTTY) return print(`${linesOf(await measure(), options).join("\n")}\n`);
  quitOnKey();
  for (;;) {
    const { rows, columns } = process.stdout;
    const lines = [...linesOf(await measure(), options).slice(0, rows ? rows - 2 : undefined), "q quits."];
    await print(`${CLEAR_SCREEN}${lines.map((line) => line.slice(0, columns || undefined)).join("\n")}\n`);
    await pause(REFRESH_MS);
  }
}
