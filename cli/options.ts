import { InvalidArgumentError } from "commander";
import { parseDuration } from "../config/duration.ts";

/** The flags that every command accepts, before or after its name. An action reads them with `optsWithGlobals()`. */
export interface ConfigOptions {
  readonly config?: readonly string[];
  readonly set?: readonly string[];
  readonly plugin?: readonly string[];
  readonly featureGates?: readonly string[];
}

/** For a flag that may be repeated. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** For a flag that is a timeout; gives milliseconds. */
export function durationArgument(text: string): number {
  const ms = parseDuration(text);
  if (ms === undefined || ms < 1 || ms >= 2 ** 31) {
    throw new InvalidArgumentError("Write a duration between 1ms and 596h, such as 500ms, 10s or 1m30s.");
  }
  return Math.round(ms);
}
