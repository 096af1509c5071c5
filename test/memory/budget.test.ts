import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterEach, describe, expect, onTestFinished, test } from "vitest";
import { MemoryClaim, MemoryEntry, MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import { containerLimit } from "../../pipeline/memory/container.ts";
import { chooseLimit } from "../../pipeline/memory/limit.ts";
import { down, SENT, SLOW_RETRY, startPusher } from "../delivery/harness.ts";
import { tempDir } from "../support/agent.ts";
import { waitFor } from "../support/wait.ts";

const setRoom = (mib) => memoryBudget.setLimit(RUNTIME_BYTES + mib * MIB);
afterEach(() => memoryBudget.setLimit(Number.POSITIVE_INFINITY));

function holding(Kind, use, mib) {
  const claim = new Kind(use);
  claim.add(mib * MIB);
  onTestFinished(() => claim.release());
  return claim;
}

describe("claims", () => {
  test.each([
    [73, ["cache", "exactness", "series", "queues"]],
    [76, ["exactness", "series", "queues"]],
    [81, ["series", "queues"]],
    [86, ["queues"]],
    [100, []],
  ])("with %i of 100 MiB taken, these may grow: %j", (taken, expected) => {
    setRoom(100);
    const uses = ["cache", "exactness", "series", "queues"];
    const claims = uses.map((use) => holding(MemoryClaim, use, 10));
    holding(MemoryClaim, "other", taken - 40);
    expect(uses.filter((_, i) => claims[i].hasRoomFor(MIB))).toEqual(expected);
  });

  test("what was set aside for a flush can be had even when the rest is full", () => {
    setRoom(100);
    holding(MemoryEntry, "reservedQueues", 30);
    holding(MemoryClaim, "other", 80);
    const queue = holding(MemoryClaim, "queues", 0);
    expect([queue.tryAdd(30 * MIB), queue.tryAdd(MIB)]).toEqual([true, false]);
    expect(memoryBudget.claimedBytes()).toBe(110 * MIB);
  });
});

describe("the size of the budget", () => {
  const machine = { container: 400, host: 8000, heap: 4000 };
  const inBytes = (sizes) => Object.fromEntries(Object.entries(sizes).map(([key, mib]) => [key, mib && mib * MIB]));

  test.each([
    [[], {}, 340, "container"],
    [[], { container: undefined }, 4000, "heap_limit"],
    [[], { container: undefined, host: 1000 }, 850, "host"],
    [[], { heap: 304 }, 304, "heap_limit"],
    [[380, 500], {}, 380, "memory_limiter"],
    [[500], {}, 400, "container"],
  ])("limiters of %j MiB on %j give %i MiB", (limiters, changed, mib, source) => {
    const configured = limiters.map((limit) => limit * MIB);
    expect(chooseLimit(configured, inBytes({ ...machine, ...changed }))).toEqual({ bytes: mib * MIB, source });
  });

  const UNLIMITED = "9223372036854771712\n";
  test.each([
    ["v2 in a container", "0::/\n", { "memory.max": "402653184\n", "memory.high": "1000\n" }, 402653184],
    ["v2 with a limit on a parent", "0::/a/b\n", { "a/memory.max": "5000000\n", "a/b/memory.max": "max\n" }, 5000000],
    ["v2 without a limit", "0::/\n", { "memory.max": "max\n" }, undefined],
    [
      "v1 with a soft limit alone",
      "5:cpu:/x\n4:memory:/ecs/task/c\n",
      { "memory/memory.limit_in_bytes": UNLIMITED, "memory/memory.soft_limit_in_bytes": "67108864\n" },
      undefined,
    ],
    [
      "v1 with a limit on the task",
      "4:memory:/ecs/task/c\n",
      {
        "memory/memory.limit_in_bytes": UNLIMITED,
        "memory/memory.stat": "rss 1\nhierarchical_memory_limit 536870912\n",
      },
      536870912,
    ],
  ])("the container's limit under cgroup %s", (_, groups, files, expected) => {
    const root = tempDir();
    const mounted = Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, text]);
    for (const [name, text] of [["proc/self/cgroup", groups], ...mounted]) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), text);
    }
    expect(containerLimit(root)).toBe(expected);
  });
});

describe("a flush of 20 MiB into a queue that has room for 8", () => {
  const protocol = {
    *encode() {
      for (let i = 0; i < 20; i++) yield { body: Buffer.alloc(MIB - 4096), points: 1 };
    },
  };
  const points = Array.from({ length: 20 }, () => 1);

  test("waits for a backend that works, and loses nothing", async () => {
    setRoom(8);
    let open = () => {};
    const opened = new Promise((resolve) => (open = () => resolve(undefined)));
    const pusher = await startPusher({}, { protocol, answer: () => opened });
    const pushing = pusher.push(points);
    await waitFor(() => pusher.component.queue().size === 8);
    open();
    await pushing;
    await pusher.flush();
    expect([pusher.metric(SENT), pusher.dropped()]).toEqual([20, 0]);
  });

  test("keeps four requests in flight when a failing backend's queue has taken all the room", async () => {
    setRoom(8);
    await (await startPusher({ retry_on_failure: SLOW_RETRY }, { protocol, answer: down })).push(points);
    let open = () => {};
    const opened = new Promise((resolve) => (open = () => resolve(undefined)));
    const pusher = await startPusher({}, { protocol, answer: () => opened });
    const pushing = pusher.push(points);
    await waitFor(() => pusher.attempts.length === 4);
    open();
    await pushing;
    await pusher.flush();
    expect([pusher.metric(SENT), pusher.dropped()]).toEqual([20, 0]);
  });

  test("counts what a failing backend leaves no room for", async () => {
    setRoom(8);
    const pusher = await startPusher({ retry_on_failure: SLOW_RETRY }, { protocol, answer: down });
    await pusher.push(points);
    expect([pusher.component.queue().size, pusher.dropped("memory_limit")]).toEqual([8, 12]);
    expect(pusher.problems.get("queue")).toContain("memory budget");
    await pusher.component.shutdown(AbortSignal.abort());
    await waitFor(() => memoryBudget.bytesOf("queues") === 0);
  });
});
