import * as z from "zod";
import { ignored } from "../../config/values.ts";
import { httpServerKeys } from "../../net/http-config.ts";

export const schema = z.strictObject({
  ...httpServerKeys("localhost:13133"),
  path: z.string().startsWith("/", "must start with /").default("/").describe("The path of the Collector's route."),
  response_body: z
    .strictObject({
      healthy: z.string().default("").describe("The body of a 200."),
      unhealthy: z.string().default("").describe("The body of a 503."),
    })
    .optional()
    .describe("Texts that replace the JSON at `path`."),
  check_collector_pipeline: ignored("failing exporters show at /status/health"),
});

export type HealthCheckConfig = z.output<typeof schema>;
