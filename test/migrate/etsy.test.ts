import { existsSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { expand } from "../../config/expand.ts";
import { readEtsyFile } from "../../migrate/etsy/read.ts";
import { literal } from "../../migrate/shared/references.ts";
import { tempDir } from "../support/agent.ts";
import { migrated } from "./support.ts";

test.each([
  ["{ a: 10 * 1000, 'b': [-1, +2,], c: `x${1 + 1}` };", { a: 10_000, b: [-1, 2], c: "x2" }],
  ["module.exports = { a: 'x' + 1 }", { a: "x1" }],
  ["// Ours\nconst port = 1;\nmodule.exports = { port };", { port: 1 }],
  ["(function () { var c = { a: null }; return c; })()", { a: null }],
  ["{ a: parseInt(process.env.A, 10) || 1, b: process.env['B'] }", { a: "${env:A:-1}", b: "${env:B}" }],
  ["{ a: (process.env.A || 'true') == 'true' }", { a: "${env:A:-true}" }],
  ["{ a: require('os').hostname().split('.')[0] }", { a: "${env:STATSD_SHORT_HOST_NAME}" }],
])("%s is read", (text, config) => {
  expect(readEtsyFile(text, "config.js")).toEqual({
    config,
    skippedLines: [],
    usesHostname: text.includes("hostname"),
  });
});

test("any JSON object reads as itself", () => {
  const objects = fc.dictionary(fc.string(), fc.jsonValue()).map((value) => JSON.stringify(value));
  const reads = (text) => void expect(readEtsyFile(text, "config.js").config).toEqual(JSON.parse(text));
  fc.assert(fc.property(objects, reads), { seed: 1 });
});

test("any text that is made literal loads as itself", async () => {
  const texts = fc.string({ unit: fc.constantFrom("$", "{", "}", "1", "a") });
  const loads = async (text) => void expect((await expand(literal(text))).value).toBe(text);
  await fc.assert(fc.asyncProperty(texts, loads), { seed: 1, numRuns: 500 });
});

test("code is reported and never run", async () => {
  const trace = join(tempDir(), "ran");
  const write = `require("fs").writeFileSync(${JSON.stringify(trace)}, "")`;
  const { outcomes, config } = await migrated(`{ port: ${write}, graphiteHost: "graphite" };\n${write};`);
  expect(existsSync(trace)).toBe(false);
  expect(outcomes).toMatchObject({ port: "unsupported", "line 2": "unsupported", graphiteHost: "carried" });
  expect(config.receivers.statsd.endpoint).toBe("0.0.0.0:8125");
});

test("servers, repeaters and every other key are accounted for", async () => {
  const { config, outcomes } = await migrated(`{
    servers: [
      { address: "::1", address_ipv6: true, port: process.env.PORT },
      { server: "./servers/tcp", port: 8126 },
      { server: "./servers/tcp", socket: "/tmp/statsd.sock", socket_mod: "775" },
    ],
    backends: ["./backends/graphite", "./backends/repeater", "statsd-datadog-backend"],
    repeater: [{ host: "a", port: 9125 }], repeaterProtocol: "tcp",
    graphiteHost: "graphite", graphiteProtocol: "pickle", graphite: { globalPrefix: "unused", typo: 1 },
    percentThreshold: 95, deleteIdleStats: true, deleteCounters: false, gaugesMaxTTL: 3,
    mgmt_port: 8126, datadogApiKey: "hunter2",
  }`);
  const shared = { drop_tags: ["container.id"], idle: { counters: "zero", gauges: "repeat" }, gauge_ttl: "30000ms" };
  expect(config.receivers).toMatchObject({
    statsd: { endpoint: "[::1]:${env:PORT:-8125}", relay: [{ endpoint: "a:9125", transport: "tcp" }], ...shared },
    "statsd/tcp": { endpoint: ":8126", transport: "tcp" },
    "statsd/unix": { endpoint: "/tmp/statsd.sock", socket_permissions: "0775" },
  });
  expect(config.exporters).toEqual({
    carbon: { endpoint: "graphite:2003", layout: "etsy_legacy", etsy: { percent_threshold: [95] } },
  });
  const unsupported = Object.keys(outcomes).filter((setting) => outcomes[setting] === "unsupported");
  expect(unsupported.sort()).toEqual(["backends[2]", "datadogApiKey", "graphite.typo", "mgmt_port"]);
  expect(outcomes.graphiteProtocol).toBe("changed");
});

test("a comment about os.hostname() gives no finding", async () => {
  const { outcomes } = await migrated("/* globalSuffix: require('os').hostname() */ { graphiteHost: 'graphite' }");
  expect(Object.keys(outcomes)).not.toContain("os.hostname()");
});

test("the proxy's nodes become a relay that moves every line", async () => {
  const { config, outcomes } = await migrated(`{
    nodes: [{ host: "a", port: 8127, adminport: 8128 }, { host: "b", port: 8129 }],
    server: "./servers/udp", host: "10.0.0.1", port: 8125, forkCount: 0, checkInterval: 1000,
  }`);
  const relay = [{ endpoints: ["a:8127", "b:8129"], mode: "move" }];
  expect(config.receivers).toEqual({ statsd: { endpoint: "10.0.0.1:8125", transport: "udp4", relay } });
  expect(outcomes).toMatchObject({ "The hash": "changed", checkInterval: "unsupported" });
});

test("a backend that has no exporter gives OTLP with histograms", async () => {
  const { config, steps } = await migrated('{ backends: ["statsd-influxdb-backend"] }');
  expect(Object.keys(config.exporters)).toEqual(["otlp_http"]);
  expect(config.receivers.statsd.timer_histogram_mapping[0].observer_type).toBe("histogram");
  expect(steps.join()).toContain("Point the otlp_http exporter at your backend");
});
