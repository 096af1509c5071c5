import { constants } from "node:os";

/** One Ctrl-C arrives twice under `npm start`: from the terminal, and forwarded by npm. */
const ECHO_MS = 1000;

/** Resolves at the first SIGINT or SIGTERM. A later one ends the process at once. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      firstAt ??= performance.now();
      resolve();
      if (performance.now() - firstAt < ECHO_MS) return;
      process.stderr.write(`Second ${signal}: exiting without delivering what is left.\n`);
      process.exit(128 + constants.signals[signal]);
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  });
}
