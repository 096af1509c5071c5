/** The built command through signals, crashes and a disk that fails. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startWriteBackend } from "../prometheus/wire.ts";
import { runCommand, startAgent, tempDir } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { forAll, PUSHERS, planBackends, RETRY, startTraffic, TIMERS_AS_HISTOGRAMS, waitForAll } from "./harness.ts";

const ON_DISK = { sending_queue: { storage: "file_storage" } };
const storedRequests = (directory, id) =>
  readdirSync(join(directory, `exporter-${id}`)).filter((name) => /^v1-\d+-\d+$/.test(name)).length;

test.each(["SIGTERM", "SIGINT"])("%s in mid-interval delivers the open interval", async (signal) => {
  const backends = await planBackends();
  const running = await backends.start();
  const agent = await startAgent({ statsd: { aggregation_interval: "1h" }, exporters: backends.exporters });
  await agent.send(...Array.from({ length: 100 }, (_, index) => `hits:${index + 1}|c|#shard:${index % 7}`));
  expect(await agent.stop(signal)).toBe(0);
  expect(running.totals("hits")).toEqual(forAll(5050));
});

test("a disk queue survives SIGTERM and kill -9, and is sent once", async () => {
  const directory = tempDir();
  const backends = await planBackends(ON_DISK);
  const parts = { exporters: backends.exporters, extensions: { file_storage: { directory } } };

  const stopped = await startAgent(parts);
  await stopped.send("hits:1|c");
  expect(await stopped.stop()).toBe(0);

  const killed = await startAgent(parts);
  for (const [index, amount] of [10, 100, 1000].entries()) {
    await killed.send(`hits:${amount}|c`);
    await waitFor(() => PUSHERS.every((id) => storedRequests(directory, id) === index + 2));
  }
  await killed.stop("SIGKILL");
  expect(readdirSync(directory).filter((name) => name.startsWith("lock-")).length).toBe(1);

  const running = await backends.start();
  const restarted = await startAgent(parts);
  await waitForAll(
    () => running.totals("hits"),
    (total) => total >= 1111,
  );
  expect(await restarted.stop()).toBe(0);
  expect(running.totals("hits")).toEqual(forAll(1111));
  expect(readdirSync(directory, { recursive: true }).sort()).toEqual(PUSHERS.map((id) => `exporter-${id}`).sort());
});

test("a second agent on the same directory is refused", async () => {
  const directory = tempDir();
  const first = await startAgent({
    exporters: { debug: {} },
    extensions: { file_storage: { directory, timeout: "0" } },
  });
  const otherPorts = [
    `receivers.statsd.endpoint=127.0.0.1:${await freePort()}`,
    "service.telemetry.metrics.level=none",
  ];
  const { code, stderr } = await runCommand(["--config", first.configFile, ...otherPorts.map((set) => `--set=${set}`)]);
  expect(code).toBe(1);
  expect(stderr).toContain(`extensions.file_storage.directory: ${directory} is in use by another agent`);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("with no room on disk, requests wait in memory and still arrive", async () => {
  const [directory, port] = [tempDir(), await freePort()];
  const exporters = { otlphttp: { endpoint: `http://127.0.0.1:${port}`, retry_on_failure: RETRY, ...ON_DISK } };
  // A file size limit of zero fails every write as a full disk does, for root too.
  const launcher = ["sh", "-c", 'ulimit -f 0 && exec "$@"', "sh"];
  const agent = await startAgent({ exporters, extensions: { file_storage: { directory } } }, { launcher });
  await agent.send("hits:7|c");
  await waitFor(() => agent.stderr.includes("holding requests in memory"));
  const backend = await startOtlpHttpBackend({ port });
  await agent.send("hits:70|c");
  expect(await agent.stop()).toBe(0);
  expect([backend.total("hits"), readdirSync(join(directory, "exporter-otlphttp"))]).toEqual([77, []]);
});

test("50 reloads under traffic lose nothing, repeat nothing and reset no Prometheus counter", {
  timeout: 180_000,
}, async () => {
  const [http, grpc] = [await startOtlpHttpBackend(), await startOtlpGrpcBackend()];
  const remoteWrite = await startWriteBackend(() => http.answer && [503]);
  const [directories, scraped] = [[tempDir(), tempDir()], `127.0.0.1:${await freePort()}`];
  // Each part changes at its own pace, so the reloads cover every combination of them.
  const configAt = (round) => {
    const turn = (every, ...choices) => choices[Math.floor(round / every) % choices.length];
    const shared = { retry_on_failure: RETRY, timeout: "20s" };
    return {
      statsd: { aggregation_interval: turn(2, "100ms", "150ms"), timer_histogram_mapping: TIMERS_AS_HISTOGRAMS },
      processors: turn(
        3,
        {},
        { batch: { timeout: "50ms" } },
        { batch: { send_batch_max_size: 2, send_batch_size: 2 } },
      ),
      exporters: {
        otlphttp: { endpoint: http.endpoint, encoding: turn(1, "proto", "json"), ...shared, ...turn(7, ON_DISK, {}) },
        otlp: { endpoint: grpc.endpoint, tls: { insecure: true }, compression: turn(5, "gzip", "none"), ...shared },
        prometheusremotewrite: {
          endpoint: remoteWrite.url,
          send_metadata: turn(2, true, false),
          ...shared,
          ...ON_DISK,
        },
        prometheus: { endpoint: scraped, metric_expiration: turn(4, "5m", "6m") },
        ...turn(6, {}, { debug: {} }),
      },
      extensions: { file_storage: { directory: turn(11, ...directories) } },
    };
  };
  const scrape = async (name) => {
    const lines = (await (await fetch(`http://${scraped}/metrics`)).text()).split("\n");
    return lines
      .filter((line) => line.startsWith(`${name}{`))
      .reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
  };
  const agent = await startAgent(configAt(0));
  const traffic = startTraffic(agent);
  const totals = [];
  for (let round = 1; round <= 50; round++) {
    const failing = round % 20 >= 10 && round < 50;
    [http.answer, grpc.answer] = failing ? [{ status: 503 }, { status: 14 }] : [];
    agent.writeConfig(configAt(round));
    agent.child.kill("SIGHUP");
    await waitFor(() => agent.stderr.split("Config reloaded").length > round, `reload ${round}`);
    totals.push(await scrape("hits_total"));
  }
  const { hits, samples } = await traffic.stop();
  await waitFor(async () => (await scrape("latency_count")) >= samples && (await scrape("hits_total")) >= hits);

  expect([await scrape("hits_total"), await scrape("latency_count")]).toEqual([hits, samples]);
  expect(totals).toEqual(totals.toSorted((a, b) => a - b));
  expect(await agent.ownMetric("otel_statsd_dropped_points")).toBe(0);
  expect(await agent.stop()).toBe(0);
  for (const backend of [http, grpc])
    expect([backend.total("hits"), backend.total("latency")]).toEqual([hits, samples]);
  const written = [...remoteWrite.series.keys()].filter((id) => id.startsWith("hits_total,"));
  expect(written.reduce((sum, id) => sum + remoteWrite.values(id).at(-1), 0)).toBe(hits);
});
