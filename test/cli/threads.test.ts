import { readdirSync } from "node:fs";
import { getPriority } from "node:os";
import { expect, test } from "vitest";
import { startAgent } from "../support/agent.ts";

test.runIf(process.platform === "linux")(
  "Node's helper threads give way to the main and the ingest thread",
  async () => {
    const { child } = await startAgent({ exporters: { debug: {} } }, { env: { INVOCATION_ID: undefined } });
    const threads = readdirSync(`/proc/${child.pid}/task`).map(Number);
    const countAt = (priority) => threads.filter((thread) => getPriority(thread) === priority).length;
    expect(getPriority(child.pid)).toBe(getPriority());
    expect(countAt(getPriority())).toBeGreaterThanOrEqual(2);
    // V8 has four of them.
    expect(countAt(Math.min(getPriority() + 6, 19))).toBeGreaterThanOrEqual(4);
  },
);
