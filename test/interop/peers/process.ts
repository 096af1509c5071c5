import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { waitFor } from "../../support/wait.ts";

/** Starts a program, and kills it when the test ends. `stdout` and `stderr` grow as it writes. */
export function spawnPeer(command, args, env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env } });
  const exited = once(child, "close").then(([code]) => code);
  const peer = {
    child,
    exited,
    stdout: "",
    stderr: "",
    /** Resolves to the exit code. */
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
    /** Waits for `check`, and fails with the program's log if it exits first. */
    async until(check) {
      await waitFor(async () => child.exitCode !== null || (await check()), `${command} to start`, 60_000);
      if (child.exitCode !== null) throw new Error(`${command} exited with ${await exited}:\n${peer.stderr}`);
    },
  };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      peer[stream] += text;
    });
  }
  onTestFinished(() => peer.stop("SIGKILL"));
  return peer;
}

/** Runs a program to its end. */
export async function runPeer(command, args, { input = "", env = {} } = {}) {
  const peer = spawnPeer(command, args, env);
  // A program may exit without reading its input; the exit code says whether that was a failure.
  peer.child.stdin.on("error", () => {}).end(input);
  const code = await peer.exited;
  return { code, stdout: peer.stdout, stderr: peer.stderr };
}
