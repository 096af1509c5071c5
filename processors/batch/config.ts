import * as z from "zod";
import { duration, ignored } from "../../config/values.ts";

export const schema = z
  .strictObject({
    timeout: duration
      .refine((ms) => ms < 2 ** 31, "must be under 596h")
      .prefault("200ms")
      .describe("How long a point may wait. 0 sends at once."),
    send_batch_size: z.int().min(0).default(8192).describe("Sends once this many points wait. 0 sends at once."),
    send_batch_max_size: z.int().min(0).default(0).describe("Splits a batch of more points. 0 means no limit."),
    metadata_keys: ignored("StatsD lines carry no request metadata"),
    metadata_cardinality_limit: ignored("StatsD lines carry no request metadata"),
  })
  .refine((config) => config.send_batch_max_size === 0 || config.send_batch_max_size >= config.send_batch_size, {
    path: ["send_batch_max_size"],
    message: "must be 0 or at least send_batch_size, which is 8192 unless set",
  });

export type Config = z.output<typeof schema>;
