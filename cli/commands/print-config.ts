import { stringify } from "yaml";
import { encodePlan } from "../../pipeline/plan/encode.ts";
import { validatePlan } from "../../pipeline/validate.ts";
import type { ConfigOptions } from "../options.ts";
import { printWarnings } from "../output.ts";
import { planFor } from "../plan.ts";

export interface PrintOptions extends ConfigOptions {
  readonly mode: "redacted" | "unredacted";
  readonly format: "yaml" | "json";
  readonly validate: "true" | "false";
}

export async function printConfig(options: PrintOptions): Promise<void> {
  const plan = await planFor(options);
  printWarnings(plan.warnings);
  if (options.validate === "true") printWarnings(await validatePlan(plan));
  const config = encodePlan(plan, { reveal: options.mode === "unredacted" });
  // The 1.1 rules quote text such as 65_536, which Go's YAML would read back as a number.
  const yaml = { aliasDuplicateObjects: false, compat: "yaml-1.1", lineWidth: 0 };
  process.stdout.write(options.format === "json" ? `${JSON.stringify(config, null, 2)}\n` : stringify(config, yaml));
}
