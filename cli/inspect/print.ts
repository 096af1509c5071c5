/** Terminal output that holds senders' text. */
import { neutralise } from "../../model/text.ts";

/** Waits while stdout is full, so that a slow reader loses lines at the agent and does not fill this process. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await new Promise((resume) => process.stdout.once("drain", resume));
}

/** Pads the columns. `alignment` has `l` or `r` for each. */
export function table(alignment: string, rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(neutralise));
  const widths = Array.from(alignment, (_, column) => Math.max(...cells.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    alignment[column] === "r" ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return cells.map((row) => row.map(pad).join("  ").trimEnd());
}

/** Prints the sections that have lines, with a blank line between them. */
export function printSections(sections: readonly (readonly string[])[]): Promise<void> {
  const texts = sections.filter((lines) => lines.length > 0).map((lines) => `${lines.map(neutralise).join("\n")}\n`);
  return print(texts.join("\n"));
}
