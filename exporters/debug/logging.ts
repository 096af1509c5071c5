/** The `logging` exporter is `debug` under its former name, with `loglevel` as well as `verbosity`. */
import * as z from "zod";
import type { ExporterFactory } from "../../model/component.ts";
import { schema as debugSchema } from "./config.ts";
import { DebugExporter } from "./exporter.ts";

const LEVELS = ["debug", "info", "warn", "error", "dpanic", "panic", "fatal"];
/** Every other level is `basic`. */
const VERBOSITY: Readonly<Record<string, "detailed" | "normal">> = { debug: "detailed", info: "normal" };

const { verbosity, sampling_initial, sampling_thereafter } = debugSchema.shape;

const schema = z
  .strictObject({
    loglevel: z
      .enum([...LEVELS, ...LEVELS.map((level) => level.toUpperCase())])
      .optional()
      .describe("`debug` is the verbosity `detailed`, `info` is `normal`, and the others are `basic`."),
    verbosity: verbosity.unwrap().optional().describe("As in `debug`."),
    sampling_initial,
    sampling_thereafter,
  })
  .refine((config) => config.loglevel === undefined || config.verbosity === undefined, {
    path: ["loglevel"],
    message: "is the older form of verbosity; set only one of them",
  });

export const factory: ExporterFactory<z.output<typeof schema>> = {
  kind: "exporter",
  type: "logging",
  schema,
  create({ loglevel = "", verbosity = VERBOSITY[loglevel.toLowerCase()] ?? "basic", ...sampling }, context) {
    return new DebugExporter({ ...sampling, verbosity, use_internal_logger: true }, context);
  },
};
