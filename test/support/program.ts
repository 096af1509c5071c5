import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";

/** Starts any program, and kills it when the test ends. `stdout` and `stderr` grow as it writes. */
export function spawnProgram(command, args, { env = {}, cwd = undefined } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  const exited = once(child, "close").then(([code]) => code);
  const running = {
    child,
    exited,
    stdout: "",
    stderr: "",
    /** Resolves to the exit code. */
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      running[stream] += text;
    });
  }
  onTestFinished(() => running.stop("SIGKILL"));
  return running;
}
