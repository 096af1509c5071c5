import { expect, onTestFinished, test } from "vitest";
import { MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import { ConnectionMemory } from "../../receiver/worker/transport/connection-memory.ts";
import { LineFramer } from "../../receiver/worker/transport/framing.ts";
import { createIngest, senderAt, show } from "./harness.ts";

test("without room the oldest unfinished lines are counted, and their connections go on", () => {
  const statsd = createIngest();
  // With no room at all, connections may still have 4 MiB: 128 lines of 32 KiB.
  memoryBudget.setLimit(RUNTIME_BYTES);
  onTestFinished(() => memoryBudget.setLimit(Infinity));
  const memory = new ConnectionMemory();
  const framers = Array.from({ length: 200 }, () => new LineFramer(statsd.ingest, senderAt("127.0.0.1"), memory));
  for (const [i, framer] of framers.entries())
    framer.push(Buffer.from(`${i < 72 ? "old" : "new"}:1|c`.padEnd(32 * 1024 - 8)));
  expect(statsd.rejected()).toEqual({ memory_limit: 72 });
  expect(memoryBudget.bytesOf("connections")).toBe(4 * MIB);

  // A connection that cannot be admitted anyway costs no line.
  expect(memory.take(4 * MIB)).toBe(false);

  memoryBudget.setLimit(Infinity);
  for (const framer of framers) framer.push(Buffer.from("\nnext:1|c\n"));
  expect(statsd.flush().map(show).sort()).toEqual(["new 128", "next 200"]);
  expect([statsd.rejected(), memoryBudget.bytesOf("connections")]).toEqual([{ memory_limit: 72 }, 0]);
});
