import { ConfigError } from "../../config/error.ts";
import { validatePlan } from "../../pipeline/validate.ts";
import type { ConfigOptions } from "../options.ts";
import { printWarnings } from "../output.ts";
import { planFor } from "../plan.ts";

/** Silent on a good config, as the Collector's is. */
export async function validate(options: ConfigOptions): Promise<void> {
  // Passing the built-in config instead would let a script that forgot the flag succeed.
  if (options.config === undefined) throw new ConfigError({ message: "validate needs --config FILE" });
  const plan = await planFor(options);
  printWarnings(plan.warnings);
  printWarnings(await validatePlan(plan));
}
