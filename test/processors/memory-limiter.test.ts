import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { memoryLimit } from "../../pipeline/memory/limit.ts";
import { factory } from "../../processors/memory-limiter/factory.ts";
import { MemoryLimiter } from "../../processors/memory-limiter/limiter.ts";
import { batchOf, counter, pointsOf } from "../support/batches.ts";
import { waitFor } from "../support/wait.ts";
import { at, problemsOf, run } from "./run.ts";

const MIB = 2 ** 20;
const BATCH = batchOf([counter("hits", [at(1), at(2, { a: "b" })])]);

/** A limiter on a host of 1000 MiB whose memory use the test sets. */
async function limiter(config) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const use = { resident: 0, garbage: 0, collections: 0 };
  const memory = {
    total: () => 1000 * MIB,
    resident: () => (use.resident + use.garbage) * MIB,
    collectGarbage: () => Object.assign(use, { garbage: 0, collections: use.collections + 1 }),
  };
  const create = (parsed, context) => new MemoryLimiter(parsed, context, memory);
  const started = await run({ ...factory, create }, { check_interval: "1s", ...config });
  const pressedAt = (sizes) => {
    Object.assign(use, sizes);
    vi.advanceTimersByTime(1000);
    return started.component.underPressure();
  };
  return { ...started, use, pressedAt };
}

describe("memory_limiter", () => {
  test.each([
    [{ limit_mib: 200 }, 50 + 200 - 40],
    [{ limit_mib: 200, spike_limit_mib: 100, limit_percentage: 1 }, 50 + 200 - 100],
    [{ limit_percentage: 50 }, 500 - 100],
    [{ limit_percentage: 80, spike_limit_percentage: 25 }, 550],
  ])("%j stops new series at %i MiB, and recovers", async (config, softLimit) => {
    const { pressedAt, problems } = await limiter(config);
    expect(pressedAt({ resident: softLimit - 1 })).toBe(false);
    expect(pressedAt({ resident: softLimit })).toBe(true);
    expect(problems.get("memory_limit")).toContain("refusing new series");
    expect(pressedAt({ resident: softLimit - 1 })).toBe(false);
    expect(problems.size).toBe(0);
  });

  test("its hard limit is the budget while it runs, and known series go on above it", async () => {
    const { pressedAt, component, batches, dropped } = await limiter({ limit_percentage: 50 });
    expect(memoryLimit()).toEqual({ bytes: 500 * MIB, source: "memory_limiter" });
    pressedAt({ resident: 900 });
    component.consume(BATCH);
    expect([pointsOf(batches).length, dropped()]).toEqual([2, 0]);
    component.shutdown();
    expect(memoryLimit().source).not.toBe("memory_limiter");
  });

  test("collects garbage before it refuses anything, and ever less often while that does not help", async () => {
    const { pressedAt, use } = await limiter({ limit_percentage: 50 });
    expect(pressedAt({ resident: 100, garbage: 800 })).toBe(false);
    for (let second = 0; second < 61; second++) pressedAt({ resident: 900 });
    // The first one, then after pauses of 0, 2, 4, 8, 16 and 30 seconds.
    expect(use.collections).toBe(7);
  });

  test("sees a buffer that a worker thread holds", async () => {
    const limit = Math.ceil(process.memoryUsage.rss() / MIB) + 20;
    const { component } = await run(factory, { check_interval: "20ms", limit_mib: limit, spike_limit_mib: 1 });
    const source = `globalThis.held = Buffer.alloc(${100 * MIB}, 1);
      require("node:worker_threads").parentPort.on("message", () => {}).postMessage("filled")`;
    const worker = new Worker(source, { eval: true });
    onTestFinished(async () => void (await worker.terminate()));
    await once(worker, "message");
    await waitFor(() => component.underPressure());
    await worker.terminate();
    await waitFor(() => !component.underPressure());
    expect(globalThis.gc).toBeUndefined();
  });

  test.each([
    [{ limit_mib: 100 }, "check_interval"],
    [{ check_interval: "1s" }, "needs limit_mib or limit_percentage"],
    [{ check_interval: "1s", limit_mib: 10, spike_limit_mib: 10 }, "spike_limit_mib: must be smaller"],
    [{ check_interval: "1s", limit_percentage: 101 }, "limit_percentage"],
  ])("refuses %j", (config, problem) => {
    expect(problemsOf(factory, config)).toContain(problem);
  });
});
