import type { Way, WayRow, Why } from "../../extensions/inspect/api.ts";
import { jsonLine, lineRows, seriesHeading, valueText, wayRows } from "../../extensions/inspect/api.ts";
import { ask } from "../inspect/client.ts";
import { print, printSections, table } from "../inspect/print.ts";
import { type InspectOptions, targetOf } from "../inspect/target.ts";

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

function rowLines(rows: readonly WayRow[]): string[] {
  const cells = rows.flatMap(({ label, text, samples = [], remarks = [] }) => [
    [label, text],
    ...indented([...samples, ...remarks]).map((line) => ["", line]),
  ]);
  return cells.length === 0 ? [] : indented(table("ll", cells));
}

function waySection(way: Way, nowMs: number): string[] {
  const series = way.series.map((row) => [row.name + row.labels, valueText(row)]);
  return [
    `${way.name} (${way.type})`,
    ...rowLines(wayRows(way, nowMs)),
    `  ${seriesHeading(way)}:`,
    ...indented(indented(table("ll", series))),
  ];
}

function sectionsOf(name: string, answer: Why): string[][] {
  const { ways, similar, timeMs } = answer;
  const lines = rowLines(lineRows(answer));
  if (ways.length > 0) {
    const refused = lines.length > 0 ? [`Lines named ${name}`, ...lines] : [];
    return [refused, ...ways.map((way) => waySection(way, timeMs))];
  }
  const advice = "  No line of it has arrived, or it was idle until it expired. `tap --match NAME` watches for it.";
  return [
    [`No metric is sent, mapped or exported as ${name}.`, ...(lines.length > 0 ? lines : [advice])],
    similar.length > 0 ? ["Names that hold this text:", ...indented(similar)] : [],
  ];
}

export async function why(name: string, options: InspectOptions): Promise<void> {
  const answer = await ask(await targetOf(options), "why", { name });
  await (options.json ? print(jsonLine(answer)) : printSections(sectionsOf(name, answer)));
}
