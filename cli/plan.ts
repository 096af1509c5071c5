import { loadCatalog } from "../api/catalog.ts";
import { ConfigError } from "../config/error.ts";
import { loadPlan } from "../pipeline/plan/load.ts";
import type { Plan } from "../pipeline/plan/plan.ts";
import { builtInConfig } from "./built-in.ts";
import type { ConfigOptions } from "./options.ts";

/** The plan that the agent would run with these flags. */
export async function planFor({ config, set, plugin, featureGates }: ConfigOptions): Promise<Plan> {
  const source = config === undefined ? { object: builtInConfig() } : { sources: config };
  return loadPlan({ ...source, sets: set, featureGates }, await loadCatalog(plugin)).catch((error) =>
    rethrowFor(config, error),
  );
}

/** Throws the error of a load, with a pointer to `migrate` where that command would help. */
export async function rethrowFor(sources: readonly string[] | undefined, error: unknown): Promise<never> {
  if (sources === undefined || !(error instanceof ConfigError)) throw error;
  const { withPointerToMigrate } = await import("./migrate-pointer.ts");
  throw withPointerToMigrate(sources, error);
}
