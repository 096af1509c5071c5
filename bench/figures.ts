import type { Run } from "./model.ts";
import type { ScenarioName } from "./scenarios.ts";
import type { ServerName } from "./servers/index.ts";

export interface Result {
  scenario: ScenarioName;
  server: ServerName;
  /** One for each round that did not fail. */
  runs: Run[];
  failures: string[];
}

export type Figure = { [Key in keyof Run]: Run[Key] extends number ? Key : never }[keyof Run];

export interface Spread {
  median: number;
  min: number;
  max: number;
}

/** Every part is NaN when there are no values. */
export function spreadOf(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (index: number): number => sorted[index] ?? Number.NaN;
  const middle = (sorted.length - 1) / 2;
  return { median: (at(Math.floor(middle)) + at(Math.ceil(middle))) / 2, min: at(0), max: at(sorted.length - 1) };
}

export function spread(runs: Run[], figure: Figure): Spread {
  return spreadOf(runs.map((run) => run[figure]));
}

export function runsOf(results: Result[], scenario: ScenarioName, server: ServerName): Run[] {
  return results.find((result) => result.scenario === scenario && result.server === server)?.runs ?? [];
}

/** Three significant digits, or the whole number when it has more. */
export function rounded(value: number): string {
  return value.toLocaleString("en-US", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

export function percent(share: number): string {
  return `${rounded(100 * share)}%`;
}
