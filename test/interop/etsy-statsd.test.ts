/** The Etsy layouts against the real `statsd` package, on the same traffic. */
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { spawnPeer } from "./peers/process.ts";

const INTERVAL_MS = 3000;
const THRESHOLDS = [90, 99.9, 50, 1, -10];
const HISTOGRAM = [
  { metric: "db", bins: [50, 100.5, "inf"] },
  { metric: "api", bins: [] },
  { metric: "", bins: [250] },
];

const name = fc.constantFrom("db.read", "api.get", "api/put", "api-put", "a b", "a_b", "café", "x%y", "Mixed-Case.9");
const tags = fc.constantFrom("", "", "|#env:prod", "|#az:a,env:dev", "|#route:/a b");
const rate = fc.constantFrom("", "", "|@0.5", "|@0.125");
const decimal = fc.integer({ min: 0, max: 500_000 }).map((n) => n / 1000);
const lineOf = (...parts) => fc.tuple(...parts).map((pieces) => pieces.join(""));
const text = fc.constant;
const line = fc.oneof(
  lineOf(
    name,
    text(":"),
    fc.integer({ min: -20, max: 400 }).map((n) => n / 4),
    text("|c"),
    rate,
    tags,
  ),
  { weight: 4, arbitrary: lineOf(name, text(":"), decimal, text("|ms"), rate, tags) },
  // Gauges and sets whose names merge cannot be put together again after aggregation.
  lineOf(fc.constantFrom("pool size", "q/depth"), fc.constantFrom(":", ":+", ":-"), fc.nat(99), text("|g"), tags),
  lineOf(text("visitors:u"), fc.nat(40), text("|s"), tags),
);
const LINES = [...fc.sample(line, 3000), "single:42|ms", "rpc:1|c:48|ms|@0.5:9|g"];
const PACKETS = Array.from({ length: Math.ceil(LINES.length / 100) }, (_, i) =>
  LINES.slice(i * 100, i * 100 + 100).join("\n"),
);

/** Etsy's metrics about itself, which have no counterpart. */
const ETSY_OWN = /\.(bad_lines_seen|packets_received|metrics_received|timestamp_lag|processing_time|graphiteStats)\b/;

async function throughEtsy(settings) {
  const graphite = await startGraphite();
  const [port, mgmt_port] = [await freePort(), await freePort()];
  const file = join(tempDir(), "config.js");
  const loopback = { port, address: "127.0.0.1", mgmt_port, mgmt_address: "127.0.0.1" };
  const backend = { graphiteHost: "127.0.0.1", graphitePort: graphite.port, flushInterval: INTERVAL_MS };
  const statistics = { deleteIdleStats: true, percentThreshold: THRESHOLDS, histogram: HISTOGRAM };
  writeFileSync(
    file,
    JSON.stringify({ ...loopback, ...backend, ...statistics, ...settings, automaticConfigReload: false }),
  );
  const statsd = spawnPeer(process.execPath, [createRequire(import.meta.url).resolve("statsd/stats.js"), file]);
  // Sending right after a flush puts all of the traffic into one interval.
  await statsd.until(() => graphite.lines.length > 0);
  graphite.lines.length = 0;
  await sendUdp(port, PACKETS);
  await waitFor(() => graphite.lines.length > 0);
  const entries = Object.entries(graphite.values());
  const received = entries.filter(([path]) => path.includes("metrics_received")).map(([, value]) => value);
  expect(received).toContain(settings.flush_counts === false ? LINES.length / (INTERVAL_MS / 1000) : LINES.length);
  // Its numStats includes its own three counters and one gauge.
  const theirs = entries.filter(([path]) => !ETSY_OWN.test(path));
  return Object.fromEntries(theirs.map(([path, value]) => [path, path.includes("numStats") ? value - 4 : value]));
}

async function throughAgent(layout, settings) {
  const graphite = await startGraphite();
  const etsy = { percent_threshold: THRESHOLDS, histogram: HISTOGRAM, ...settings };
  const agent = await startAgent({
    statsd: { aggregation_interval: `${INTERVAL_MS}ms`, counter_type: "float" },
    exporters: { carbon: { endpoint: graphite.endpoint, layout, etsy } },
  });
  await agent.send("warm.up:1|c");
  await waitFor(() => graphite.lines.length > 0);
  graphite.lines.length = 0;
  await agent.send(...PACKETS);
  expect(await agent.stop()).toBe(0);
  expect(graphite.invalid).toEqual([]);
  return graphite.values();
}

test.each([
  ["etsy_legacy", {}, {}],
  [
    "etsy_legacy",
    { global_suffix: "web1", prefix_stats: "own" },
    { graphite: { globalSuffix: "web1" }, prefixStats: "own" },
  ],
  ["etsy", {}, { graphite: { legacyNamespace: false } }],
  [
    "etsy",
    {
      global_prefix: "app",
      prefix_counter: "c",
      prefix_timer: "",
      prefix_gauge: "g",
      prefix_set: "s",
      global_suffix: "web1",
      flush_counts: false,
    },
    {
      graphite: {
        legacyNamespace: false,
        globalPrefix: "app",
        prefixCounter: "c",
        prefixTimer: "",
        prefixGauge: "g",
        prefixSet: "s",
        globalSuffix: "web1",
      },
      flush_counts: false,
    },
  ],
])("layout %s with %j writes the same paths and values", async (layout, ours, theirs) => {
  const [expected, actual] = await Promise.all([throughEtsy(theirs), throughAgent(layout, ours)]);
  expect(Object.keys(expected).length).toBeGreaterThan(900);
  expect(actual).toEqual(expected);
});
