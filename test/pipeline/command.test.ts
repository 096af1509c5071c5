/** Reloads and shutdown of the built command, with the real receiver and exporters. */
import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { startAgent } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { scrapeSamples } from "../support/rig.ts";
import { waitFor } from "../support/wait.ts";

async function reload(agent, parts) {
  const reloads = () => agent.ownMetric("otel_statsd_config_reloads");
  const before = await reloads();
  agent.writeConfig(parts);
  agent.child.kill("SIGHUP");
  await waitFor(async () => (await reloads()) > before, "the reload");
}

test("totals stay exact through reloads that change, fail validation and fail to bind", async () => {
  const [backend, port] = [await startOtlpHttpBackend(), await freePort()];
  const taken = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void taken.close());
  await once(taken, "listening");
  const takenEndpoint = `127.0.0.1:${taken.address().port}`;
  const parts = (n, { statsd = {}, prometheus = {} } = {}) => ({
    statsd: { aggregation_interval: `${100 + n}ms`, ...statsd },
    processors: { batch: { timeout: `${50 + n}ms` } },
    exporters: {
      otlphttp: { endpoint: `http://127.0.0.1:${backend.port}`, timeout: `${30 + n}s` },
      prometheus: { endpoint: `127.0.0.1:${port}`, metric_expiration: `${5 + n}m`, ...prometheus },
    },
  });
  const agent = await startAgent(parts(0));
  const faults = [
    { statsd: { endpont: "x" } },
    { prometheus: { endpoint: takenEndpoint } },
    { statsd: { endpoint: takenEndpoint, transport: "tcp" } },
  ];
  let sent = 0;
  const send = async () => {
    await agent.send(...Array(20).fill("orders:1|c"));
    sent += 20;
  };
  for (const [n, fault] of [{}, ...faults, {}].entries()) {
    await send();
    await Promise.all([reload(agent, parts(n + 1, fault)), send()]);
  }
  const scraped = async () => Object.entries(await scrapeSamples(port)).find(([name]) => name.startsWith("orders"))[1];
  await waitFor(async () => (await scraped()) === sent, "the total in a scrape");
  expect(await agent.ownMetric("otel_statsd_config_reloads", { result: "failure" })).toBe(3);
  expect(agent.stderr).toMatch(/config\.yaml:\d+:\d+: exporters\.prometheus.*already in use/);
  await send();
  expect(await agent.stop()).toBe(0);
  expect(backend.total("orders")).toBe(sent);
});

test("with a hanging backend, the command ends at its deadline and says what it lost", async () => {
  const backend = await startOtlpHttpBackend();
  backend.answer = "hang";
  const otlphttp = { endpoint: `http://127.0.0.1:${backend.port}`, timeout: "1h" };
  const agent = await startAgent({ exporters: { otlphttp } }, { args: ["--shutdown-timeout", "500ms"] });
  await agent.send("a:1|c\nb:1|c");
  await waitFor(() => backend.requests.length > 0, "the first attempt");
  expect(await agent.stop()).toBe(0);
  expect(agent.stderr).toMatch(/\terror\tCould not deliver.*"exporter":"otlphttp".*"points":2\b/);
});
