import { type Figure, percent, type Result, rounded, spread } from "./figures.ts";
import type { Run } from "./model.ts";
import { SCENARIOS, type ScenarioName } from "./scenarios.ts";
import { SERVERS } from "./servers/index.ts";
import type { Verdict } from "./targets.ts";

export interface Report {
  date: string;
  machine: string;
  results: Result[];
  verdicts: Verdict[];
}

const COLUMNS: [heading: string, figure: Figure, show: (value: number) => string][] = [
  ["CPU ns/line", "cpuNsPerLine", rounded],
  ["CPU of a core", "cpuShare", percent],
  ["Loss", "loss", percent],
  ["Loss with warm-up", "lossSinceStart", percent],
  ["Usual MiB", "usualMiB", rounded],
  ["Peak MiB", "peakMiB", rounded],
  ["Sent/s", "sentPerSecond", rounded],
  ["Ready s", "readySeconds", rounded],
];

function table(headings: string[], rows: string[][]): string {
  return [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function cell(runs: Run[], figure: Figure, show: (value: number) => string): string {
  if (runs.length === 0) return "";
  const { median, min, max } = spread(runs, figure);
  return show(min) === show(max) ? show(median) : `${show(median)} (${show(min)}–${show(max)})`;
}

function notes({ runs, failures }: Result): string {
  const short = runs.filter((run) => run.senderShort).length;
  const shortNote = short > 0 ? [`**sender short of its rate** in ${short} of ${runs.length}`] : [];
  const bufferNote = runs.some((run) => run.ownBuffer) ? ["socket buffer not made equal"] : [];
  return [...shortNote, ...bufferNote, ...failures.map((failure) => `**failed**: ${failure.split("\n")[0]}`)].join(
    "; ",
  );
}

function scenarioSection(name: ScenarioName, report: Report): string[] {
  const rows = report.results
    .filter(({ scenario }) => scenario === name)
    .map((result) => [
      SERVERS[result.server].label,
      String(result.runs.length),
      ...COLUMNS.map(([, figure, show]) => cell(result.runs, figure, show)),
      notes(result),
    ]);
  const verdicts = report.verdicts
    .filter(({ scenario }) => scenario === name)
    .map(({ target, measured, outcome }) => [target, measured, outcome === "missed" ? "**missed**" : outcome]);
  return [
    `## ${SCENARIOS[name].title}`,
    table(["Server", "Rounds", ...COLUMNS.map(([heading]) => heading), "Notes"], rows),
    ...(verdicts.length > 0 ? [table(["Target", "Measured", "Outcome"], verdicts)] : []),
  ];
}

export function markdown(report: Report): string {
  const scenarios = new Set(report.results.map(({ scenario }) => scenario));
  const servers = new Set(report.results.map(({ server }) => server));
  const caveats = [...servers].map((name) => SERVERS[name]).filter(({ caveat }) => caveat);
  const blocks = [
    "# Benchmark",
    `${report.date}, ${report.machine}. Figures are medians, with the range in brackets.`,
    ...[...scenarios].flatMap((name) => scenarioSection(name, report)),
    caveats.map(({ label, caveat }) => `- ${label} ${caveat}.`).join("\n"),
  ];
  return `${blocks.join("\n\n").trimEnd()}\n`;
}

export function progressLine(run: Run): string {
  const figures = COLUMNS.map(([heading, figure, show]) => `${heading} ${show(run[figure])}`);
  return `${figures.join(", ")}${run.senderShort ? " (sender short of its rate)" : ""}`;
}
