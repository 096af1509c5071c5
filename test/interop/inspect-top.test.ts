/** `top` on a real terminal, which util-linux's `script` provides. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { startInspected } from "../inspect/harness.ts";
import { COMMAND } from "../support/agent.ts";
import { waitFor } from "../support/wait.ts";

test.each([
  ["q", 0],
  ["\x03", 130],
])("the key %j ends top with the status %i", async (key, status) => {
  const agent = await startInspected();
  const command = `'${process.execPath}' '${COMMAND}' top --window 100ms --endpoint ${agent.endpoint}`;
  const terminal = spawn("script", ["-qec", command, "/dev/null"]);
  onTestFinished(() => void terminal.kill());
  let screen = "";
  terminal.stdout.on("data", (text) => {
    screen += text;
  });
  await waitFor(() => screen.includes("q quits"), "the first screen");
  terminal.stdin.write(key);
  expect((await once(terminal, "exit"))[0]).toBe(status);
});
