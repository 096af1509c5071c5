import { MetricRegistry } from "../telemetry/metric-registry.ts";
import { buildGraph, type Environment } from "./graph.ts";
import type { Plan } from "./plan.ts";

/** For a graph that never starts: nothing is logged, and extensions see an empty service. */
export function idleEnvironment(): Environment {
  const ignore = (): void => {};
  return {
    registry: new MetricRegistry(),
    logger: () => ({ debug: ignore, info: ignore, warn: ignore, error: ignore, warnLimited: ignore }),
    host: {
      status: () => ({ state: "starting", startedAtMs: Date.now(), components: [], pipelines: [] }),
      probes: () => new Map(),
      observe: () => ignore,
    },
  };
}

/** Makes every component that the plan would run, and throws a `ConfigError` with all that is wrong. */
export async function validatePlan(plan: Plan): Promise<void> {
  await buildGraph(plan, idleEnvironment());
}
