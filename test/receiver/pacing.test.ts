import { expect, test } from "vitest";
import { pauseAtRate } from "../../receiver/worker/transport/pacing.ts";

test.each([
  [1, 2000, 8],
  [1000, 8, 8],
  [4000, 8, 2],
  [1000, 2, 2],
])("after %i datagrams in %i ms, a pause of up to 8 ms is %i ms", (datagrams, elapsedMs, expected) => {
  expect(pauseAtRate(8, datagrams, elapsedMs)).toBe(expected);
});
