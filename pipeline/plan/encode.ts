/** Writes a plan back as plain values, for `print-config`. */
import { type EncodeOptions, encode } from "../../config/encode.ts";
import type { Mapping } from "../../config/tree.ts";
import { telemetrySchema } from "../../telemetry/config.ts";
import { KINDS } from "./components.ts";
import type { Plan } from "./plan.ts";

/** The whole config, with defaults filled in and without the keys that have no effect. */
export function encodePlan(plan: Plan, options: EncodeOptions): Mapping {
  const sections = KINDS.map((kind) => {
    const bodies = plan.components
      .filter((component) => component.kind === kind)
      .map(({ id, factory, config }) => [id, encode(factory.schema, config, options)]);
    return [`${kind}s`, Object.fromEntries(bodies)];
  });
  const service = {
    extensions: plan.extensions,
    pipelines: Object.fromEntries(plan.pipelines.map(({ id, ...lists }) => [id, lists])),
    telemetry: encode(telemetrySchema, plan.telemetry, options),
  };
  return { ...Object.fromEntries(sections), service };
}
