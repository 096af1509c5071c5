import { loadCatalog } from "../api/catalog.ts";
import { loadPlan } from "../pipeline/plan/load.ts";
import type { Plan } from "../pipeline/plan/plan.ts";
import { BUILT_IN_CONFIG } from "./built-in.ts";
import type { ConfigOptions } from "./options.ts";

/** The plan that the agent would run with these flags. */
export async function planFor({ config, set, plugin, featureGates }: ConfigOptions): Promise<Plan> {
  const source = config === undefined ? { object: BUILT_IN_CONFIG } : { sources: config };
  return loadPlan({ ...source, sets: set, featureGates }, await loadCatalog(plugin));
}
