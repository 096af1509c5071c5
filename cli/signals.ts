import { constants } from "node:os";
import { errorText, neutralise } from "../model/text.ts";

/** One Ctrl-C arrives twice under `npm start`: from the terminal, and forwarded by npm. */
const ECHO_MS = 1000;

/** Resolves at the first SIGINT or SIGTERM. A later one ends the process at once. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    let awaitingEcho: NodeJS.Timeout | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      clearTimeout(awaitingEcho);
      // If the agent ended before npm had passed its copy on, npm would die of that copy.
      const isUnderNpm = process.env.npm_lifecycle_event !== undefined;
      if (firstAt === undefined && signal === "SIGINT" && isUnderNpm) awaitingEcho = setTimeout(() => {}, ECHO_MS);
      firstAt ??= performance.now();
      resolve();
      if (performance.now() - firstAt < ECHO_MS) return;
      process.stderr.write(`Second ${signal}: exiting without delivering what is left.\n`);
      process.exit(128 + constants.signals[signal]);
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  });
}

/** Resolves at the first uncaught error, which would otherwise end the process with all that it holds. */
export function crashed(): Promise<void> {
  return new Promise((resolve) => {
    process.on("uncaughtException", (error) => {
      // Not the whole object: an HTTP client's error holds its request's headers.
      const lines = String(error?.stack ?? errorText(error)).split("\n");
      process.stderr.write(`Shutting down after an uncaught error: ${lines.map(neutralise).join("\n")}\n`);
      process.exitCode = 1;
      resolve();
    });
  });
}
