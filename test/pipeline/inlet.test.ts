/** How long a sender waits for a consumer, and how much that consumer may have unfinished. */
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import { Inlet } from "../../pipeline/inlet.ts";
import { recordingContext } from "../support/context.ts";
import { numbered } from "../support/rig.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  memoryBudget.setLimit(Number.POSITIVE_INFINITY);
});

/** Offers 50 batches, one after another, to a consumer that takes `msEach` for each. */
async function offerAll(points, msEach) {
  const { context, dropped } = recordingContext("t");
  let [last, unfinished, most] = [Promise.resolve(), 0, 0];
  const consume = () => {
    most = Math.max(most, ++unfinished);
    last = last.then(() => new Promise((end) => msEach && setTimeout(end, msEach))).then(() => void unfinished--);
    return last;
  };
  const inlet = new Inlet({ consume }, context);
  const sending = (async () => {
    for (let i = 0; i < 50; i++) await inlet.offer(numbered(i), points);
  })();
  await vi.runAllTimersAsync();
  await sending;
  const result = { most, stalled: dropped("stalled") };
  await Promise.all([inlet.drain(AbortSignal.abort()), vi.runAllTimersAsync()]);
  expect(memoryBudget.bytesOf("queues")).toBe(0);
  return result;
}

test("while there is memory, a slow consumer holds up no other, and loses what is beyond a million points", async () => {
  expect(await offerAll(500_000, 8000)).toEqual({ most: 2, stalled: 48 * 500_000 });
});

test("a slow consumer has no more unfinished than the memory budget has room for, and loses none", async () => {
  memoryBudget.setLimit(RUNTIME_BYTES + 10 * MIB);
  // The first batch is free, five of 2 MB fit, and the sender waits with one more.
  expect(await offerAll(10_000, 8000)).toEqual({ most: 7, stalled: 0 });
});

test.each([
  [Number.POSITIVE_INFINITY, 500_000, 2],
  [RUNTIME_BYTES + 10 * MIB, 10_000, 7],
])("with a budget of %d, a consumer that finishes nothing loses what does not fit", async (limit, points, most) => {
  memoryBudget.setLimit(limit);
  expect(await offerAll(points, undefined)).toEqual({ most, stalled: (50 - most) * points });
});
