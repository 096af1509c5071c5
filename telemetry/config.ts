import * as z from "zod";

/** The `service.telemetry` section. */
export const telemetrySchema = z.looseObject({});
export type TelemetryConfig = z.output<typeof telemetrySchema>;
