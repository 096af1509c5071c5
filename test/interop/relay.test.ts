/** The relay between real servers: three agents in front of two, and a copy for Etsy's statsd. */
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startWithFile } from "../receiver/running.ts";
import { tempDir } from "../support/agent.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { spawnPeer } from "./peers/process.ts";

const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

test("three agents in front of two give each set's distinct count for the whole fleet", async () => {
  const backs = [await startWithFile({}), await startWithFile({})];
  const endpoints = backs.map(({ port }) => `127.0.0.1:${port}`);
  const lists = [endpoints, endpoints.toReversed(), endpoints];
  const fronts = await Promise.all(
    lists.map((list) => startWithFile({ relay: [{ endpoints: list, types: ["set"], mode: "move" }] })),
  );
  const sets = range(0, 40);
  // The agents see the users 0 to 99, 50 to 149 and 100 to 199: 300 by their own counts, and 200 in truth.
  for (const [index, front] of fronts.entries()) {
    const tags = index === 0 ? "a:1,b:2" : "b:2,a:1";
    const packetOf = (user) => [...sets.map((set) => `users.${set}:u${user}|s|#${tags}`), "hits:1|c"].join("\n");
    await front.send(...range(index * 50, index * 50 + 100).map(packetOf));
  }
  for (const front of fronts) expect(await front.finish()).toEqual([0, ["hits 100"]]);
  const results = await Promise.all(backs.map((back) => back.finish()));
  expect(results.flatMap(([, points]) => points).sort()).toEqual(sets.map((set) => `users.${set}{a=1,b=2} 200`).sort());
  for (const [, points] of results) expect(points.length).toBeGreaterThan(0);
});

test.each(["udp", "tcp"])("Etsy's statsd counts a copy over %s as the agent counts the original", async (transport) => {
  const [graphite, port, dir] = [await startGraphite(), await freePort(), tempDir()];
  const settings = {
    servers: [{ server: `./servers/${transport}`, address: "127.0.0.1", port }],
    mgmt_address: "127.0.0.1",
    mgmt_port: await freePort(),
    graphiteHost: "127.0.0.1",
    graphitePort: graphite.port,
    flushInterval: 300,
  };
  writeFileSync(join(dir, "config.js"), JSON.stringify(settings));
  const etsy = spawnPeer(process.execPath, [
    createRequire(import.meta.url).resolve("statsd/stats.js"),
    join(dir, "config.js"),
  ]);
  await etsy.until(() => etsy.stdout.includes("server is up"));
  const agent = await startWithFile({ relay: [{ endpoint: `localhost:${port}`, transport }] });
  await agent.send(...new Array(1000).fill("hits:2|c|@0.5"));
  const counted = (name) =>
    graphite.lines.filter(({ path }) => path === `stats_counts.${name}`).reduce((sum, { value }) => sum + value, 0);
  await waitFor(() => counted("hits") === 4000);
  expect(counted("statsd.bad_lines_seen")).toBe(0);
  expect(counted("statsd.packets_received")).toBeLessThan(500);
  expect(await agent.ownMetric("otel_statsd_relayed_lines")).toBe(1000);
  expect(await agent.finish()).toEqual([0, ["hits 4000"]]);
});
