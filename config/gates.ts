/** The Collector's `--feature-gates`. A gate takes effect through the key whose schema names it in `.meta({ gate })`. */
import type { ConfigProblem } from "./error.ts";
import { suggest } from "./suggest.ts";

export const GATES: Readonly<Record<string, string>> = {
  "awsemf.nodimrollupdefault": "Makes NoDimensionRollup the default of dimension_rollup_option.",
  "receiver.statsd.monotonicCounterDefault": "Makes true the default of is_monotonic_counter.",
};

/** Gates that steer the Collector's own machinery, and change neither data nor security. */
const HARMLESS = /^(?:confmap|otelcol|service|telemetry)\./;

export interface Gates {
  readonly enabled: ReadonlySet<string>;
  readonly problems: readonly ConfigProblem[];
  readonly warnings: readonly ConfigProblem[];
}

/** Each list has ids with commas between; `-id` turns a gate off, and the last mention wins. */
export function readGates(lists: readonly string[]): Gates {
  const enabled = new Set<string>();
  const problems: ConfigProblem[] = [];
  const warnings: ConfigProblem[] = [];
  const position = "--feature-gates";
  for (const item of lists.flatMap((list) => list.split(/[,\s]+/)).filter(Boolean)) {
    const id = item.replace(/^[+-]/, "");
    if (Object.hasOwn(GATES, id)) {
      if (item.startsWith("-")) enabled.delete(id);
      else enabled.add(id);
    } else if (HARMLESS.test(id)) {
      warnings.push({ position, message: `${id} has no effect: it steers the Collector's own machinery` });
    } else {
      const advice = suggest(id, Object.keys(GATES), "remove it, since the only gates are");
      problems.push({ position, message: `${id} is not supported; ${advice}` });
    }
  }
  return { enabled, problems, warnings };
}
