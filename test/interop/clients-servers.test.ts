/** Real programs against their configs in docs/clients.md. The expected numbers are those of the requests made. */
import { fileURLToPath } from "node:url";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { startAgentFor } from "../support/documented-clients.ts";
import { freePort } from "../support/net.ts";
import { ensureDebianPackages } from "./peers/debian.ts";
import { goBinary } from "./peers/go-build.ts";
import { GO_CLIENTS } from "./peers/go-programs.ts";
import { spawnPeer } from "./peers/process.ts";

const FOLDER = fileURLToPath(new URL("clients", import.meta.url));

beforeAll(() => ensureDebianPackages("gunicorn", "uwsgi-plugin-python3"));

/** Its master is asked to end first, since a killed one would leave its workers behind. */
function startServer(command, args) {
  const server = spawnPeer(command, args.split(" "), { PYTHONPATH: FOLDER, PYTHONDONTWRITEBYTECODE: "1" });
  onTestFinished(() => server.stop());
  return server;
}

async function request(port, path, times) {
  for (let i = 0; i < times; i++) await (await fetch(`http://127.0.0.1:${port}${path}`)).text();
}

const totalOf = (samples, name) =>
  Object.entries(samples).reduce((sum, [series, value]) => sum + (series.split("{")[0] === name ? value : 0), 0);

test("gunicorn", async () => {
  const [agent, port] = [await startAgentFor("gunicorn", { series_ttl: "1s", gauge_ttl: "24h" }), await freePort()];
  startServer("gunicorn", `--workers 2 --bind 127.0.0.1:${port} --statsd-host 127.0.0.1:${agent.port} wsgi_app`);
  await agent.expectSamples({ gunicorn_workers: 2 });

  const started = performance.now();
  await request(port, "/", 20);
  await request(port, "/missing", 3);
  await request(port, "/slow", 2);
  await agent.expectSamples({
    gunicorn_requests_total: 25,
    'gunicorn_responses_total{status="200"}': 22,
    'gunicorn_responses_total{status="404"}': 3,
    gunicorn_request_duration_milliseconds_count: 25,
  });
  const { gunicorn_request_duration_milliseconds_sum: sum } = await agent.scrape();
  // Two workers can each have been busy for the whole time at most.
  expect(sum).toSatisfy((ms) => ms >= 2 * 50 && ms <= 2 * (performance.now() - started));

  // The counters expire, and the gauge that was sent before them stays.
  await expect.poll(() => agent.ownMetric("otel_statsd_series"), { timeout: 30_000 }).toBe(1);
  await agent.expectSamples({ gunicorn_workers: 2 });
});

test("uWSGI, and after a restart of it", async () => {
  const [agent, port] = [await startAgentFor("uWSGI"), await freePort()];
  const start = () =>
    startServer(
      "uwsgi",
      `--plugin python3 --module wsgi_app --http-socket 127.0.0.1:${port} --processes 2 --die-on-term --memory-report ` +
        "--master --enable-metrics --plugin stats_pusher_statsd --stats-pushers-default-freq 1 " +
        `--stats-push statsd:127.0.0.1:${agent.port}`,
    );
  const requests = async () => {
    const samples = await agent.scrape();
    return ["requests", "worker_requests", "thread_requests"].map((name) => totalOf(samples, `uwsgi_${name}_total`));
  };
  const lines = () => agent.ownMetric("otel_statsd_accepted_lines");
  /** A push of two workers has under 60 lines that are kept, so this waits for a whole one or more. */
  const pushes = async () => {
    const before = await lines();
    await expect.poll(lines, { timeout: 30_000 }).toBeGreaterThan(before + 60);
  };
  const expectRequests = async (count) => {
    await expect.poll(requests, { timeout: 30_000 }).toEqual([count, count, count]);
    await pushes();
    expect(await requests()).toEqual([count, count, count]);
  };

  const first = start();
  await pushes();
  await request(port, "/", 10);
  await expectRequests(10);
  const samples = await agent.scrape();
  expect(totalOf(samples, "uwsgi_rss_size_bytes")).toSatisfy((bytes) => bytes > 2 ** 20 && bytes < 2 ** 27);
  expect(totalOf(samples, "uwsgi_core_idle_workers")).toBe(2);

  await first.stop();
  start();
  await pushes();
  await request(port, "/", 4);
  await expectRequests(14);
  await agent.expectSamples({});
});

test.each(["udp", "tcp"])("HashiCorp's go-metrics over %s", async (transport) => {
  const agent = await startAgentFor("go-metrics", { transport });
  spawnPeer(goBinary(GO_CLIENTS), ["go-metrics", transport, `127.0.0.1:${agent.port}`]);
  await agent.expectSamples({
    consul_rpc_request_total: 100,
    consul_rpc_time_count: 100,
    consul_rpc_time_sum: (100 * 101) / 2,
    consul_cost_eu_total: 0.25,
    consul_drift: -2.5,
    consul_raft_term: 7,
  });
});
