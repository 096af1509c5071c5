/** What the receiver's groups of keys share. */
import * as z from "zod";

/** A key that bounds something which input can grow. */
export function limit(fallback: number, max: number, description: string): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(max).default(fallback).describe(description);
}

export type ConfigOf<Keys extends z.ZodRawShape> = z.output<z.ZodObject<Keys>>;

/** Reports a key whose value does not go with the others. */
export type Problem = (key: string, message: string) => void;
