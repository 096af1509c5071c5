/** Runs the configs of docs/clients.md. */
import { expect } from "vitest";
import { parse } from "yaml";
import { readProjectFile } from "../deploy/configs.ts";
import { fencedBlocks } from "../mapping/support.ts";
import { startAgent } from "./agent.ts";
import { freePort } from "./net.ts";

export function sectionOn(client) {
  return readProjectFile("docs/clients.md")
    .split(/^## /m)
    .find((section) => section.startsWith(`${client}\n`));
}

/** An agent with the page's receiver for this client, a short interval and a Prometheus exporter. */
export async function startAgentFor(client, overrides = {}) {
  const { statsd } = parse(fencedBlocks(sectionOn(client), "yaml")[0]).receivers;
  const port = await freePort();
  const agent = await startAgent({
    statsd: { ...statsd, aggregation_interval: "200ms", ...overrides },
    exporters: { prometheus: { endpoint: `127.0.0.1:${port}`, without_scope_info: true } },
  });
  /** Each sample's value under its name and labels. */
  const scrape = async () => {
    const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split("\n");
    const samples = lines.map((line) => /^([^#].*) (\S+)$/.exec(line)).filter(Boolean);
    return Object.fromEntries(samples.map(([, series, value]) => [series, Number(value)]));
  };
  return Object.assign(agent, {
    scrape,
    /** Waits until a scrape holds these samples, and checks that every line was taken whole. */
    async expectSamples(samples) {
      await expect.poll(scrape, { timeout: 30_000 }).toMatchObject(samples);
      expect(agent.stderr).not.toMatch(/Rejected a line|was skipped|mappings\./);
    },
  });
}
