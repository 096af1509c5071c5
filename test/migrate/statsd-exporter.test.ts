import { expect, test } from "vitest";
import { migrated } from "./support.ts";

const fromFlags = (...flags) => migrated(undefined, { from: "statsd-exporter", flags });

test("no flags are statsd_exporter's defaults", async () => {
  const { config } = await fromFlags();
  expect(config.receivers).toMatchObject({
    statsd: { endpoint: ":9125", unmapped: "statsd_exporter" },
    "statsd/tcp": { endpoint: ":9125", transport: "tcp", unmapped: "statsd_exporter" },
  });
  expect(config.exporters.prometheus.endpoint).toBe(":9102");
});

test("flags are read in each spelling, and each is reported", async () => {
  const { config, outcomes } = await fromFlags(
    ...["--statsd.listen-udp", "", "--statsd.listen-tcp=", "-web.listen-address=:9000"],
    ...["--statsd.listen-unixgram", "/tmp/s.sock", "--no-statsd.parse-librato-tags", "--web.enable-lifecycle"],
    ...["--statsd.relay.address=old:8125", "--log.level=warn", "--web.telemetry-path=/m", "--new-flag=1"],
  );
  expect(Object.values(config.receivers)).toMatchObject([
    { endpoint: "/tmp/s.sock", socket_permissions: "0755", relay: [{ endpoint: "old:8125", max_packet_size: 1400 }] },
  ]);
  expect(config.exporters.prometheus.endpoint).toBe(":9000");
  expect(config.service.telemetry.logs).toEqual({ level: "warn" });
  expect(Object.keys(outcomes).filter((flag) => outcomes[flag] === "unsupported")).toEqual([
    "--statsd.parse-librato-tags",
    "--web.telemetry-path",
    "--web.enable-lifecycle",
    "--new-flag",
  ]);
});

test("a mapping file alone is detected and used", async () => {
  const { config } = await migrated("mappings:\n- { match: a.*, name: a }\n");
  expect(config.receivers.statsd.mapping_file).toMatch(/^\/.*old\.conf$/);
});

test.each([
  [["--statsd.listen-udp"], "needs a value"],
  [["--log.level=info", "stray"], "word 2 after -- is not a flag"],
  [["--statsd.listen-udp=", "--statsd.listen-tcp="], "turn off every listener"],
])("%j is refused", async (flags, message) => {
  await expect(fromFlags(...flags)).rejects.toThrow(message);
});
