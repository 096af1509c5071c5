import { promisify } from "node:util";
import StatsD from "hot-shots";
import { describe, expect, test } from "vitest";
import { RISING_TIMINGS, receive } from "./clients/harness.ts";

const PROTOCOLS = { udp: "udp", tcp: "tcp", unixgram: "uds" };

/** Gives `record` a client whose calls are methods by name, each awaited, and then closes the client. */
function withClient(transport, options, record) {
  return async (address) => {
    const [host, port] = address.split(":");
    const errors = [];
    const client = new StatsD({
      protocol: PROTOCOLS[transport],
      ...(transport === "unixgram" ? { path: address } : { host, port: Number(port) }),
      prefix: "shop.",
      globalTags: { env: "prod" },
      errorHandler: (error) => errors.push(error),
      // A Unix datagram queue may hold only ten, so the client has to outwait a busy machine.
      udsRetryOptions: { retries: 100, retryDelayMs: 5, maxRetryDelayMs: 100 },
      ...options,
    });
    await record((method, ...args) => promisify(client[method]).call(client, ...args));
    await promisify(client.close).call(client);
    expect(errors).toEqual([]);
  };
}

async function recordCommon(call) {
  await call("increment", "orders", 10, { region: "eu" });
  await call("decrement", "orders", 3, { region: "eu" });
  await call("gauge", "depth", 500);
  await call("gaugeDelta", "depth", 2);
  await call("gaugeDelta", "depth", -1);
  for (const user of ["ann", "zoë", "ann"]) await call("set", "users", user);
  for (let i = 1; i <= 200; i++) await call("timing", "latency", i / 4);
}

const COMMON = {
  "shop.orders env=prod region=eu": { sum: 10 - 3 },
  "shop.depth env=prod": { gauge: 500 + 2 - 1 },
  "shop.users env=prod": { gauge: 2 },
  "shop.latency env=prod": RISING_TIMINGS,
};

describe.each(Object.keys(PROTOCOLS))("hot-shots over %s", (transport) => {
  test.each([0, 1400])("as DogStatsD, with a buffer of %i bytes", async (maxBufferSize) => {
    const send = withClient(transport, { maxBufferSize }, async (call) => {
      await recordCommon(call);
      await call("histogram", "size", 512);
      await call("distribution", "price", 1e21);
      await call(
        "event",
        "Déployé v2",
        "first line\nsecond | line",
        { alert_type: "error", source_type_name: "ci" },
        [],
      );
      await call("check", "db.up", 2, { message: "no | answer" }, []);
    });
    expect(await receive({ transport, lines: 212 }, send)).toEqual({
      ...COMMON,
      "shop.size env=prod": { count: 1, sum: 512, min: 512, max: 512 },
      "shop.price env=prod": { count: 1, sum: 1e21, min: 1e21, max: 1e21 },
      "dogstatsd.events alert_type=error source=ci": { sum: 1 },
      "shop.db.up env=prod": { gauge: 2 },
    });
  });

  test("with Telegraf's tags in the name", async () => {
    const send = withClient(transport, { telegraf: true }, recordCommon);
    expect(await receive({ transport, lines: 208 }, send)).toEqual(COMMON);
  });
});
