import { ConfigError } from "../../config/error.ts";
import { timerWarnings } from "../../pipeline/plan/timer-advice.ts";
import { validatePlan } from "../../pipeline/validate.ts";
import type { ConfigOptions } from "../options.ts";
import { printWarnings } from "../output.ts";
import { planFor } from "../plan.ts";

export interface ValidateOptions extends ConfigOptions {
  /** Judge the config as a running agent judges a reload. */
  readonly reload?: boolean;
}

/** Silent on a good config, as the Collector's is. */
export async function validate(options: ValidateOptions): Promise<void> {
  // Passing the built-in config instead would let a script that forgot the flag succeed.
  if (options.config === undefined) throw new ConfigError({ message: "validate needs --config FILE" });
  const plan = await planFor(options);
  if (options.reload && plan.blankSecrets.length > 0) throw new ConfigError(plan.blankSecrets);
  printWarnings([...plan.warnings, ...timerWarnings(plan)]);
  printWarnings(await validatePlan(plan));
}
