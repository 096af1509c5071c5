import { expect, test } from "vitest";
import { isReadDue, pauseAtRate } from "../../receiver/worker/transport/pacing.ts";

test.each([
  [1, 2000, 8],
  [1000, 8, 8],
  [4000, 8, 2],
  [1000, 2, 2],
])("after %i datagrams in %i ms, a pause of up to 8 ms is %i ms", (datagrams, elapsedMs, expected) => {
  expect(pauseAtRate(8, datagrams, elapsedMs)).toBe(expected);
});

test.each([
  ["a trickle waits", 1, 0, 0.001, false],
  ["a trickle still waits", 11, 0.01, 0.011, false],
  ["a trickle is read after twelve pauses", 12, 0.011, 0.012, true],
  ["a burst is read at once", 1, 0, 1 / 16, true],
  ["what has come is read when no more comes", 3, 0.002, 0.002, true],
  ["a socket whose fill is unknown is read", 1, 0, 0, true],
])("%s", (_case, pauses, fillBefore, fill, expected) => {
  expect(isReadDue(pauses, fillBefore, fill)).toBe(expected);
});
