/** What the programs in clients/go send. */
import { describe, expect, test } from "vitest";
import { RISING_TIMINGS, receive, runClient } from "./clients/harness.ts";
import { goBinary } from "./peers/go-build.ts";
import { GO_CLIENTS } from "./peers/go-programs.ts";

const receiveFrom = (client, options) =>
  receive(options, (address) => runClient(goBinary(GO_CLIENTS), [client, options.transport, address]));

describe.each([
  { client: "datadog", lines: 2 * 200 + 14 },
  // One line for each of the nine series and one more for the set's second member. The 200 timings, nine or ten bytes
  // each, fit in one line of a Unix socket's 8,192 bytes, and need two of UDP's 1,432.
  { client: "datadog-aggregating", lines: 10, extraUdpLines: 1 },
])("datadog-go as $client", ({ client, lines, extraUdpLines = 0 }) => {
  test.each(["udp", "unixgram", "unix"])("over %s", async (transport) => {
    const flush = await receiveFrom(client, {
      transport,
      lines: lines + (transport === "udp" ? extraUdpLines : 0),
      statsd: { signed_gauges: "absolute" },
    });
    const common = "container.id=abc123 env=prod";
    expect(flush).toEqual({
      [`shop.orders canary= ${common} url=http://shop:8080/cart`]: { sum: 200 + 50 - 1 },
      [`shop.latency ${common}`]: RISING_TIMINGS,
      [`shop.temperature ${common}`]: { gauge: -2.5 },
      [`shop.size ${common}`]: { count: 2, sum: 40, min: 10, max: 30 },
      [`shop.price ${common}`]: { count: 2, sum: 1_000_000.5, min: 0.5, max: 1_000_000 },
      [`shop.users ${common}`]: { gauge: 2 },
      [`shop.backfill ${common}`]: { gauge: 42 },
      "dogstatsd.events alert_type=error source=ci": { sum: 1 },
      [`db.up ${common}`]: { gauge: 2 },
    });
  });
});

describe.each(["kit-dogstatsd", "kit-influxstatsd"])("go-kit as %s", (client) => {
  test.each(["udp", "tcp", "unixgram", "unix"])("over %s", async (transport) => {
    expect(await receiveFrom(client, { transport, lines: 6, statsd: { counter_type: "float" } })).toEqual({
      "shop.orders env=prod region=eu": { sum: 3 + 4 },
      "shop.orders env=prod region=us": { sum: 0.5 },
      "shop.depth env=prod": { gauge: 10 - 2.5 },
      "shop.latency env=prod": { count: 2, sum: 50, min: 12.5, max: 37.5 },
      "shop.size env=prod": { count: 1, sum: 512, min: 512, max: 512 },
    });
  });
});

test.each(["octothorpe", "comma", "semicolon"])("cactus with %s tags over udp", async (format) => {
  expect(await receiveFrom(`cactus-${format}`, { transport: "udp", lines: 11 })).toEqual({
    "shop.orders env=prod region=eu": { sum: 10 + 5 / 0.25 - 3 },
    "shop.depth env=prod region=eu": { gauge: 500 + 2 - 1 },
    "shop.latency env=prod region=eu": { count: 2, sum: 21.5, min: 1.5, max: 20 },
    "shop.users env=prod region=eu": { gauge: 2 },
  });
});
