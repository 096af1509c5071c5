/** The Collector's `resource_to_telemetry_conversion`, for backends that have no place for a resource. */
import * as z from "zod";
import type { Attributes } from "../../model/metrics.ts";

export const SERVICE_KEYS = ["service.name", "service.namespace", "service.instance.id"];

export const resourceConversion = z
  .strictObject({
    enabled: z.boolean().default(false).describe("Copy the resource's attributes onto every point."),
    exclude_service_attributes: z
      .boolean()
      .default(false)
      .describe("Leave out `service.name`, `service.namespace` and `service.instance.id`."),
  })
  .prefault({})
  .describe("Turns resource attributes into attributes of each point. They replace a point's own of the same name.");

export type ResourceConversion = z.output<typeof resourceConversion>;

export function withResourceAttributes(
  point: Attributes,
  resource: Attributes,
  config: ResourceConversion,
): Attributes {
  if (!config.enabled) return point;
  if (!config.exclude_service_attributes) return { ...point, ...resource };
  return { ...point, ...Object.fromEntries(Object.entries(resource).filter(([key]) => !SERVICE_KEYS.includes(key))) };
}
