/** The command sets V8's flags as it runs, and V8 complains in plain text of any that it does not know. */
import { expect, test } from "vitest";
import { startWithFile } from "../receiver/running.ts";
import { waitFor } from "../support/wait.ts";

test.each([
  ["by itself", {}],
  ["beside the operator's settings", { NODE_OPTIONS: "--max-semi-space-size=8", MALLOC_ARENA_MAX: "1" }],
])("tuning the heap %s prints nothing and loses nothing", async (_case, env) => {
  const agent = await startWithFile({ aggregation_interval: "100ms" }, { env });
  for (let round = 1; round <= 10; round++) {
    await agent.send(Array.from({ length: 500 }, (_, i) => `m${round}.${i}:1|c`).join("\n"));
    await waitFor(() => agent.points().length === 500 * round, "the points");
  }
  expect(await agent.stop()).toBe(0);
  const foreign = `${agent.stdout}${agent.stderr}`.split("\n").filter((line) => !/^(\d{4}-\d\d-\d\dT|$)/.test(line));
  expect(foreign).toEqual([]);
});
