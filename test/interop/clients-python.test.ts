import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { RISING_TIMINGS, receive, runClient } from "./clients/harness.ts";

const SCRIPT = fileURLToPath(new URL("clients/python.py", import.meta.url));

test.each(["udp", "tcp", "unix"])("Python's statsd over %s", async (transport) => {
  // The client sets a negative gauge with two lines: zero, and then the difference.
  const flush = await receive({ transport, lines: 11 + 1 + 200 }, (address) =>
    runClient("/usr/bin/python3", [SCRIPT, transport, address]),
  );
  expect(flush).toEqual({
    "shop.orders": { sum: 10 + 5 / 0.25 - 3 },
    "shop.depth": { gauge: 500 + 2 - 1 },
    "shop.temperature": { gauge: -2.5 },
    "shop.users": { gauge: 2 },
    "shop.latency": RISING_TIMINGS,
  });
});
