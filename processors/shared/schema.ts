/** Pieces of schema that several processors use. */
import * as z from "zod";
import { ignored, regexPattern } from "../../config/values.ts";

export type Path = readonly (string | number)[];

export const scalar = z.union([z.string(), z.number(), z.boolean()], "must be a string, a number or true/false");

/** A setting for traces, logs or profiles, which a processor that is shared with a Collector's pipelines may have. */
export const otherSignal = ignored("only metrics are processed here");

/** One of a few words, which the Collector takes in any case. */
export function anyCase<const Word extends string>(words: readonly Word[]): z.ZodType<Word, string> {
  const error = ({ input }: { input: unknown }): string =>
    `must be one of ${words.join(", ")}, and not ${String(input)}`;
  return z.codec(z.string(), z.enum(words, { error }), {
    decode: (word) => word.toLowerCase() as Word,
    encode: (word) => word,
  });
}

export function addIssue(context: z.RefinementCtx, path: Path, message: string): void {
  context.addIssue({ code: "custom", path: [...path], message });
}

/** For a key that holds a regular expression only under some `match_type`. Says whether it does. */
export function checkRegex(context: z.RefinementCtx, path: Path, pattern: unknown): boolean {
  const { error } = regexPattern.safeParse(pattern);
  if (error) addIssue(context, path, error.issues[0].message);
  return error === undefined;
}
