import fc from "fast-check";
import { expect, test } from "vitest";
import { searchMaxRate } from "../../bench/max-rate.ts";
import { judgeTargets } from "../../bench/targets.ts";

const simulate = (capacity, senderLimit) => async (rate) => {
  const sentPerSecond = Math.min(rate, senderLimit);
  return { sentPerSecond, senderShort: sentPerSecond < 0.99 * rate, loss: sentPerSecond > capacity ? 0.01 : 0 };
};

test("the search ends within 10% of a server's capacity, or at the sender's limit and says so", async () => {
  const rate = fc.integer({ min: 10_000, max: 2_000_000 });
  await fc.assert(
    fc.asyncProperty(rate, rate, async (capacity, senderLimit) => {
      const found = await searchMaxRate(100_000, simulate(capacity, senderLimit));
      expect(found.senderShort).toBe(senderLimit <= capacity);
      expect(found.sentPerSecond).toBeLessThanOrEqual(capacity);
      expect(found.sentPerSecond * 1.1).toBeGreaterThanOrEqual(Math.min(capacity, senderLimit));
    }),
  );
});

test("the search fails for a server that always loses datagrams", async () => {
  await expect(searchMaxRate(100_000, simulate(0, 1e6))).rejects.toThrow("every rate");
});

test("CPU is judged by the median of the rounds' ratios, loss by the worst round, and nothing without its runs", () => {
  const run = (cpuNsPerLine, loss = 0) => ({ cpuNsPerLine, loss, usualMiB: 90, peakMiB: 111 });
  const verdicts = judgeTargets("single", [
    { scenario: "single", server: "agent", runs: [run(9000), run(1000), run(900, 0.001)] },
    // The ratios are 1.29, 0.125 and 0.1.
    { scenario: "single", server: "collector", runs: [run(7000), run(8000), run(9000)] },
  ]);
  expect(verdicts.map(({ measured, outcome }) => [measured, outcome])).toEqual([
    ["0.125×", "met"],
    ["", "not measured"],
    ["0.1%", "missed"],
    ["90 MiB", "met"],
    ["111 MiB", "missed"],
  ]);
});
