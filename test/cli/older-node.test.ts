import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startWithFile } from "../receiver/running.ts";
import { tempDir } from "../support/agent.ts";
import { waitFor } from "../support/wait.ts";

test("the agent runs without process.getBuiltinModule, as on Node 21 and 22.2", async () => {
  const preload = join(tempDir(), "older-node.cjs");
  writeFileSync(preload, "delete process.getBuiltinModule;");
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
  const agent = await startWithFile({ aggregation_interval: "100ms" }, { env });
  await agent.send("hits:3|c");
  await waitFor(() => agent.points().length > 0, "the point");
  expect([await agent.stop(), agent.points().map(({ value }) => value)]).toEqual([0, [3]]);
});
