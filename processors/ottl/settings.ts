/** What the settings of `filter` and `transform` have in common: contexts, error modes and faults in the text. */
import type * as z from "zod";
import type { Logger } from "../../model/logger.ts";
import { addIssue, anyCase, type Path } from "../shared/schema.ts";
import { CONTEXTS } from "./paths.ts";
import { OttlError } from "./values.ts";

const ERROR_MODES = ["ignore", "silent", "propagate"] as const;
export type ErrorMode = (typeof ERROR_MODES)[number];

/** The reason under which `propagate` drops points. */
export const OTTL_ERROR = "ottl_error";

export const errorMode = anyCase(ERROR_MODES)
  .optional()
  .describe(
    "What a failure on a point does: `ignore`, the default, logs it and goes on, `silent` only goes on, and " +
      "`propagate` drops the point.",
  );

export const ottlContext = anyCase(CONTEXTS).optional().describe("The context of the paths that name none.");

/** Gives the function that is told of the text's failures on points. It answers whether the point is to be dropped. */
export function failureHandler(
  text: string,
  mode: ErrorMode | undefined,
  logger: Logger,
): (error: OttlError) => boolean {
  const drops = mode === "propagate";
  const message = drops
    ? "Dropped a point on which OTTL failed, as error_mode says"
    : "Skipped OTTL that failed on a point";
  return (error) => {
    if (mode !== "silent") logger.warnLimited(message, { ottl: text, error: error.message });
    return drops;
  };
}

/** Runs `parse`, and reports its fault at the path. */
export function checkOttl<Parsed>(
  refinement: z.RefinementCtx,
  path: Path,
  what: string,
  parse: () => Parsed,
): Parsed | undefined {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof OttlError)) throw error;
    addIssue(refinement, path, `in the ${what}, ${error.message}`);
    return undefined;
  }
}
