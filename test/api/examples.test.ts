/** Runs the programs under docs/examples/. Each must end by itself, which shows that no handle is left open. */
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { runCommand, spawnCommand, startAgent, tempDir } from "../support/agent.ts";
import { sendUdp } from "../support/net.ts";
import { readOtlpFile, startOtlpGrpcBackend, totalOf } from "../support/otlp.ts";
import { spawnProgram } from "../support/program.ts";
import { waitFor } from "../support/wait.ts";

const example = (name) => fileURLToPath(new URL(`../../docs/examples/${name}`, import.meta.url));

/** Runs an example that listens, sends it the lines, and interrupts it. */
async function feed(name, lines, env = {}) {
  const program = spawnProgram(process.execPath, [example(name)], { env: { STATSD_ENDPOINT: "127.0.0.1:0", ...env } });
  const [, port] = await waitFor(() => /listening on .*:(\d+)\n/.exec(program.stdout), "the example to listen");
  await sendUdp(Number(port), lines);
  expect(await program.stop("SIGINT"), program.stderr).toBe(0);
  return program;
}

test("agent.mjs flushes, reloads and shuts down", async () => {
  const cwd = tempDir();
  const program = spawnProgram(process.execPath, [example("agent.mjs")], { cwd });
  expect(await program.exited, program.stderr).toBe(0);
  const totals = ["first.jsonl", "second.jsonl"].map((file) => totalOf(readOtlpFile(join(cwd, file)), "orders"));
  expect(totals).toEqual([3, 4]);
});

test("receiver.mjs prints the points", async () => {
  const { stdout } = await feed("receiver.mjs", ["orders:3|c|#shop:a\norders:4|c|#shop:a"]);
  expect(stdout).toContain('orders {"shop":"a"} 7\n');
});

test.each(["cumulative", "delta"])("producer.mjs ships %s StatsD metrics with the app's own", async (temporality) => {
  const backend = await startOtlpGrpcBackend();
  await feed("producer.mjs", ["orders:3|c\norders:4|c\nlatency:10|ms\nlatency:30|ms\ndepth:5|g"], {
    OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: `http://127.0.0.1:${backend.port}`,
    OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: temporality,
  });
  expect(backend.requests).toHaveLength(1);
  expect(Object.fromEntries(backend.points.map((point) => [point.name, point]))).toMatchObject({
    "app.starts": { value: 1, temporality },
    orders: { value: 7, temporality },
    latency: { type: "exponentialHistogram", count: 2, sum: 40, temporality },
    depth: { type: "gauge", value: 5 },
  });
});

test("plugin.mjs gives the command a receiver, a processor and an exporter", async () => {
  const agent = spawnCommand(["--plugin", "./plugin.mjs", "--config", "plugin.yaml"], { cwd: example("") });
  await agent.ready();
  await waitFor(() => agent.stdout.includes("shop.heartbeat\n"));
  expect(await agent.stop()).toBe(0);
});

test("push-exporter.mjs gets the shared retry and accounts, and its secret is redacted", async () => {
  const [statuses, requests] = [[503, 503, 200, 400], []];
  const server = createServer(async (request, response) => {
    requests.push([request.headers.authorization, await json(request)]);
    response.writeHead(statuses.shift()).end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const args = ["--plugin", example("push-exporter.mjs")];
  const webhook = { url, token: "hush", retry_on_failure: { initial_interval: "10ms" } };
  const agent = await startAgent({ exporters: { webhook } }, { args });

  await agent.send("orders:7|c");
  await waitFor(async () => (await agent.ownMetric("otelcol_exporter_sent_metric_points")) === 1);
  expect(requests).toEqual(Array(3).fill(["Bearer hush", [{ name: "orders", value: 7 }]]));
  await agent.send("orders:1|c");
  await waitFor(async () => (await agent.ownMetric("otel_statsd_dropped_points", { exporter: "webhook" })) === 1);
  expect(requests).toHaveLength(4);

  const { stdout } = await runCommand(["print-config", "--config", agent.configFile, ...args]);
  expect(stdout).toMatch(/token: .?\[REDACTED\]/);
});
