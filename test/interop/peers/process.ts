import { spawnProgram } from "../../support/program.ts";
import { waitFor } from "../../support/wait.ts";

export function spawnPeer(command, args, env = {}) {
  const peer = spawnProgram(command, args, { env });
  return Object.assign(peer, {
    /** Waits for `check`, and fails with the program's log if it exits first. */
    async until(check) {
      const ended = () => peer.child.exitCode !== null;
      await waitFor(async () => ended() || (await check()), `${command} to start`, 60_000);
      if (ended()) throw new Error(`${command} exited with ${await peer.exited}:\n${peer.stderr}`);
    },
  });
}

/** Runs a program to its end. */
export async function runPeer(command, args, { input = "", env = {} } = {}) {
  const peer = spawnPeer(command, args, env);
  // A program may exit without reading its input; the exit code says whether that was a failure.
  peer.child.stdin.on("error", () => {}).end(input);
  const code = await peer.exited;
  return { code, stdout: peer.stdout, stderr: peer.stderr };
}
