import type { LogFields } from "../model/logger.ts";
import { plainFields } from "../telemetry/log-format.ts";
import { MetricRegistry } from "../telemetry/metric-registry.ts";
import { buildGraph, type Environment } from "./graph.ts";
import type { Plan } from "./plan/plan.ts";

/** For a graph that never starts: its warnings are added to `warnings`, and extensions see an empty service. */
export function idleEnvironment(warnings: string[]): Environment {
  const ignore = (): void => {};
  const warn = (message: string, fields?: LogFields): void => {
    warnings.push(fields === undefined ? message : `${message} ${JSON.stringify(plainFields(fields))}`);
  };
  return {
    registry: new MetricRegistry(),
    logger: () => ({ debug: ignore, info: ignore, warn, error: warn, warnLimited: warn }),
    host: {
      status: () => ({ state: "starting", startedAtMs: Date.now(), components: [], pipelines: [] }),
      probes: () => new Map(),
      observe: () => ignore,
    },
  };
}

/** Makes every component that the plan would run, and gives their warnings. Throws a `ConfigError` with all that is wrong. */
export async function validatePlan(plan: Plan): Promise<string[]> {
  const warnings: string[] = [];
  await buildGraph(plan, idleEnvironment(warnings));
  return warnings;
}
