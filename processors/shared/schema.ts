/** Pieces of schema that several processors use. */
import * as z from "zod";
import { regexPattern } from "../../config/values.ts";

export type Path = readonly (string | number)[];

export const scalar = z.union([z.string(), z.number(), z.boolean()], "must be a string, a number or true/false");

export function addIssue(context: z.RefinementCtx, path: Path, message: string): void {
  context.addIssue({ code: "custom", path: [...path], message });
}

/** For a key that holds a regular expression only under some `match_type`. Says whether it does. */
export function checkRegex(context: z.RefinementCtx, path: Path, pattern: unknown): boolean {
  const { error } = regexPattern.safeParse(pattern);
  if (error) addIssue(context, path, error.issues[0].message);
  return error === undefined;
}
