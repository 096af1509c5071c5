import * as z from "zod";
import { ignored, stringList } from "../../config/values.ts";

export const schema = z
  .strictObject({
    verbosity: z
      .enum(["basic", "normal", "detailed", "Basic", "Normal", "Detailed"])
      .default("basic")
      .describe("`basic` is one line for each flush, `normal` adds one for each point, `detailed` shows every field."),
    sampling_initial: z.int().min(0).default(2).describe("How many flushes are shown each second before sampling."),
    sampling_thereafter: z
      .int()
      .min(0)
      .default(1)
      .describe("After those, one flush in this many is shown for the rest of the second. 0 shows none."),
    use_internal_logger: z.boolean().default(true).describe("Writes to the agent's log instead of `output_paths`."),
    output_paths: stringList
      .optional()
      .describe("With `use_internal_logger: false`: `stdout` (the default), `stderr`, or files to append to."),
    sending_queue: ignored("the debug exporter writes at once"),
  })
  .refine((config) => !(config.use_internal_logger && config.output_paths), {
    path: ["output_paths"],
    message: "needs use_internal_logger: false",
  });

export type DebugConfig = z.output<typeof schema>;
