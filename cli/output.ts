/** How commands end and how they fail. */
import { ConfigError } from "../config/error.ts";
import { neutralise } from "../model/text.ts";

/** Time for stdout to drain before the process leaves behind whatever still holds it open. */
const LINGER_MS = 2000;

function onOutputError(error: NodeJS.ErrnoException): void {
  // The reader has all it wants, as with `| head`.
  if (error.code === "EPIPE") process.exit(0);
  process.stderr.write(`Error: cannot write to stdout: ${error.message}\n`);
  process.exit(1);
}

export function exitWhenOutputCloses(): void {
  process.stdout.on("error", onOutputError);
  process.stderr.on("error", () => {});
}

/** A running agent has other exporters to serve, and those that write to stdout count their own failures. */
export function surviveClosedOutput(): void {
  process.stdout.off("error", onOutputError).on("error", () => {});
}

export function exitSoon(code: number, withinMs = LINGER_MS): void {
  process.exitCode = code;
  setTimeout(() => process.exit(), Math.max(Math.min(withinMs, LINGER_MS), 0)).unref();
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) process.stderr.write(`Warning: ${neutralise(warning)}\n`);
}

/** Only a defect in the program gets a stack trace. */
export function reportFailure(error: unknown): void {
  process.stderr.write(`Error: ${describeFailure(error)}\n`);
  exitSoon(1);
}

function describeFailure(error: unknown): string {
  if (error instanceof ConfigError && error.problems.length > 1) {
    return `${error.problems.length} problems\n${error.message.replace(/^/gm, "  ")}`;
  }
  if (!(error instanceof Error)) return String(error);
  const isDefect = error instanceof TypeError || error instanceof ReferenceError || error instanceof RangeError;
  return isDefect ? (error.stack ?? error.message) : error.message;
}
