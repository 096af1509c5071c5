import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "vitest";
import { tempDir } from "../support/agent.ts";
import { expectTotalsThroughClockSteps } from "./clock-steps.ts";

// This moves the main thread's clock only. The interop suite moves the whole process's, with libfaketime.
test("timestamps follow the clock forward and back, and every exporter's totals go on", async () => {
  const [offset, next, preload] = ["offset", "next", "clock.cjs"].map((name) => join(tempDir(), name));
  const read = `Number(require("node:fs").readFileSync(${JSON.stringify(offset)}, "utf8"))`;
  writeFileSync(preload, `const { now } = Date; Date.now = () => now() + ${read};`);
  const setClock = (offsetMs) => {
    writeFileSync(next, String(offsetMs));
    renameSync(next, offset);
  };
  setClock(0);
  await expectTotalsThroughClockSteps({ env: { NODE_OPTIONS: `--require=${preload}` }, setClock, cumulative: true });
});
