import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { mustWaitForRoom } from "../../net/pipe-room.ts";
import { tempDir } from "../support/agent.ts";

test.runIf(process.platform === "linux")("a signal does not make a full pipe look as if it had room", async () => {
  const [path, done] = [join(tempDir(), "fifo"), join(tempDir(), "done")];
  execFileSync("mkfifo", [path]);
  const fd = openSync(path, "r+");
  onTestFinished(() => closeSync(fd));
  writeSync(fd, Buffer.alloc(60_000));
  // Node handles SIGCHLD while it has a child, so this one interrupts calls and does nothing else.
  const script = `for i in $(seq 100); do kill -CHLD ${process.pid}; sleep 0.002; done; touch "$0"`;
  const exited = once(spawn("sh", ["-c", script, done]), "exit");
  let wrongAnswers = 0;
  for (let i = 0; i < 200_000 && !existsSync(done); i++) if (!mustWaitForRoom(fd, 16_000)) wrongAnswers++;
  await exited;
  expect(wrongAnswers).toBe(0);
});
