/** One setup and one input through the real Etsy statsd or statsd_exporter, and through what `migrate` makes of it. */
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { fileWith, migrated, startMigrated } from "../migrate/support.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { goBinary } from "./peers/go-build.ts";
import { STATSD_EXPORTER } from "./peers/go-programs.ts";
import { spawnPeer } from "./peers/process.ts";

/** A StatsD server that only keeps the lines it gets. */
async function startSink() {
  const lines = [];
  const socket = createSocket("udp4", (datagram) => lines.push(...String(datagram).split("\n").filter(Boolean)));
  await once(socket.bind(0, "127.0.0.1"), "listening");
  onTestFinished(() => void socket.close());
  return { lines, port: socket.address().port };
}

async function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  socket.end();
  return true;
}

const ETSY_LINES = [
  ...["api.hits:3|c", "api.hits:1|c|@0.25", "api/put:2.5|c|#env:prod", "pool size:7|g", "pool size:-2|g"],
  ...["users:a|s", "users:b|s", ...Array.from({ length: 40 }, (_, i) => `db.read:${(i * 37) % 101}|ms`)],
];

/** Etsy statsd's metrics about itself, which have no counterpart. */
const ETSY_OWN = /\.(bad_lines_seen|\w+_received|timestamp_lag|processing_time|graphiteStats|numStats)\b/;

/** Gives what Graphite got for the interval with the lines and for the idle one after it, and the repeated lines. */
async function throughEtsyConfig(settings, start) {
  const [graphite, sink, port] = [await startGraphite(), await startSink(), await freePort()];
  const adminPort = await freePort();
  const text = `(function () {
    var seconds = 1000;
    return {
      port: process.env.UNSET_PORT || ${port}, address: "127.0.0.1"
    , mgmt_port: ${adminPort}, mgmt_address: "127.0.0.1", automaticConfigReload: false
    , graphiteHost: "127.0.0.1", graphitePort: ${graphite.port}, flushInterval: 2 * seconds
    , backends: ["./backends/graphite", "./backends/repeater"], repeater: [{ host: "127.0.0.1", port: ${sink.port} }]
    , ${settings}
    };
  })()`;
  await start(text, adminPort);
  // Each flush comes whole, on a connection of its own, and has one numStats. Its time tells it from the others.
  const flushes = () => {
    const times = graphite.lines.filter(({ path }) => path.includes("numStats")).map(({ seconds }) => seconds);
    return times.map((time) => graphite.lines.filter(({ path, seconds }) => seconds === time && !ETSY_OWN.test(path)));
  };
  // One datagram falls into one interval.
  await sendUdp(port, ETSY_LINES.join("\n"));
  await waitFor(() => flushes().filter((lines) => lines.length > 0).length >= 2);
  const [busy, idle] = flushes()
    .filter((lines) => lines.length > 0)
    .map((lines) => Object.fromEntries(lines.map(({ path, value }) => [path, value])));
  return { busy, idle, repeated: sink.lines };
}

test.each([
  ["the defaults", "graphite: { globalPrefix: 'unused' }"],
  [
    "prefixes, thresholds and bins",
    `graphite: { legacyNamespace: false, globalPrefix: "app", prefixCounter: "", globalSuffix: "web1" },
     percentThreshold: [50, 99.9, -10], histogram: [{ metric: "db", bins: [50, "inf"] }], flush_counts: false`,
  ],
  ["only gauges kept", "deleteIdleStats: true, deleteGauges: false, percentThreshold: 95"],
])("Etsy statsd with %s writes the same, when busy and when idle", async (_, settings) => {
  const startEtsy = async (text, adminPort) => {
    const script = createRequire(import.meta.url).resolve("statsd/stats.js");
    const statsd = spawnPeer(process.execPath, [script, fileWith(text)]);
    // It logs that it is up before it has bound its ports. The admin port is the last of them.
    await statsd.until(() => accepts(adminPort));
  };
  const [theirs, ours] = await Promise.all([
    throughEtsyConfig(settings, startEtsy),
    throughEtsyConfig(settings, async (text) => startMigrated(await migrated(text))),
  ]);
  expect(Object.keys(theirs.busy).length).toBeGreaterThan(15);
  expect(theirs.repeated).toEqual(ETSY_LINES);
  expect(ours).toEqual(theirs);
});

const MAPPING = `
mappings:
- { match: shop.*.orders, name: orders_total, labels: { region: $1 } }
- { match: api.*.time, name: api_seconds, labels: { route: $1 }, observer_type: histogram }
`;
const UDP_LINES = [
  ...["shop.eu.orders:2|c|@0.5", "api.home.time:70|ms", "plain.hits:1.5|c|#a.b:c", "plain.hits:-1|c|#a.b:c"],
  ...[
    "plain-level:4|g",
    "plain-level:-1|g",
    "plain.time:250|ms",
    "plain.size:3|h|#k:v|c:9f3c",
    "9lives,k=v:1|c",
    "udp.end:1|g",
  ],
];
const TCP_LINES = ["shop.eu.orders:3|c", "api.home.time:700|ms", "tcp.end:1|g"];

async function throughFlags(start) {
  const [sink, port, webPort] = [await startSink(), await freePort(), await freePort()];
  const url = `http://127.0.0.1:${webPort}/metrics`;
  await start(url, [
    ...[`--statsd.listen-udp=127.0.0.1:${port}`, "--statsd.listen-tcp", `127.0.0.1:${port}`],
    ...[`--web.listen-address=127.0.0.1:${webPort}`, `--statsd.mapping-config=${fileWith(MAPPING)}`],
    `--statsd.relay.address=127.0.0.1:${sink.port}`,
  ]);
  await sendUdp(port, UDP_LINES.join("\n"));
  connect(port, "127.0.0.1").end(`${TCP_LINES.join("\n")}\n`);
  const scrape = async () => (await fetch(url)).text();
  await waitFor(async () => /^tcp_end 1$.*^udp_end 1$|^udp_end 1$.*^tcp_end 1$/ms.test(await scrape()));
  await waitFor(() => sink.lines.length >= UDP_LINES.length + TCP_LINES.length);
  const isCompared = (line) => !/^# HELP|^(?:# TYPE )?(?:go|process|promhttp|statsd)_/.test(line);
  return { scraped: (await scrape()).split("\n").filter(isCompared).sort(), relayed: sink.lines.sort() };
}

test("statsd_exporter's flags give the same scrape over UDP and TCP, and relay the same lines", async () => {
  const [theirs, ours] = await Promise.all([
    throughFlags((url, flags) => spawnPeer(goBinary(STATSD_EXPORTER), flags).until(async () => (await fetch(url)).ok)),
    throughFlags(async (_, flags) => startMigrated(await migrated(undefined, { from: "statsd-exporter", flags }))),
  ]);
  expect(theirs.scraped).toEqual(expect.arrayContaining(['orders_total{region="eu"} 7', "plain_time_sum 0.25"]));
  expect(ours).toEqual(theirs);
});
