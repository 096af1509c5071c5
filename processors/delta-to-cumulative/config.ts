import * as z from "zod";
import { positiveDuration } from "../../config/values.ts";

export const schema = z.strictObject({
  max_stale: positiveDuration.prefault("5m").describe("A total that gets no point for this long is forgotten."),
  max_streams: z
    .number()
    .min(0)
    .default(2_000_000)
    .describe("The most totals to keep. The points of further series are dropped and counted."),
});

export type Config = z.output<typeof schema>;
