/** The built command against backends whose answers are long, whose address changes, or whose URL is wrong. */
import { expect, test } from "vitest";
import { startAgent } from "../support/agent.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { startHttpServer } from "../support/http.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

test("a partial success is counted however long its message is", async () => {
  const [http, grpc] = [await startOtlpHttpBackend(), await startOtlpGrpcBackend()];
  const exporters = {
    otlphttp: { endpoint: http.endpoint },
    "otlphttp/json": { endpoint: http.endpoint, encoding: "json" },
    otlp: { endpoint: grpc.endpoint, tls: { insecure: true } },
  };
  const agent = await startAgent({ exporters });
  const counts = (name) => Promise.all(Object.keys(exporters).map((exporter) => agent.ownMetric(name, { exporter })));
  for (const [round, length] of [100_000, 5_000_000].entries()) {
    http.answer = grpc.answer = { rejected: 2, message: "x".repeat(length) };
    await agent.send("a:1|c\nb:1|c\nc:1|c");
    await waitFor(async () => (await counts("otelcol_exporter_sent_metric_points")).every((sent) => sent > round));
    expect(await counts("otel_statsd_dropped_points")).toEqual(Array(3).fill(2 * (round + 1)));
  }
});

test("a connection is replaced at max_connection_age, whether it is idle or in use", async () => {
  const held = [];
  const answer = (response) => response.end("{}");
  const [otlp, prometheus, cloudWatch] = await Promise.all([
    startHttpServer((response) => (otlp.requests.length === 2 ? held.push(response) : answer(response))),
    startHttpServer(answer),
    startHttpServer(answer),
  ]);
  // Only the agent may close a connection.
  for (const { server } of [otlp, prometheus, cloudWatch]) server.keepAliveTimeout = 0;
  const age = { max_connection_age: "1s" };
  const agent = await startAgent({
    statsd: { aggregation_interval: "50ms" },
    exporters: {
      otlphttp: { endpoint: otlp.url, ...age },
      prometheusremotewrite: { endpoint: prometheus.url, ...age },
      awsemf: { endpoint: cloudWatch.url, ...age },
    },
  });
  for (const round of [1, 2]) {
    await agent.send("hits:1|c");
    await waitFor(() => otlp.requests.length === round);
  }
  await waitFor(() => prometheus.sockets[0].destroyed && cloudWatch.sockets[0].destroyed);
  const { socket } = otlp.requests[1];
  expect(socket.destroyed).toBe(false);
  answer(held[0]);
  await waitFor(() => socket.destroyed);
  await agent.send("hits:1|c");
  await waitFor(
    async () => (await agent.ownMetric("otelcol_exporter_sent_metric_points", { exporter: "otlphttp" })) === 3,
  );
  expect(await agent.ownMetric("otel_statsd_exporter_retries")).toBe(0);
});

test("an endpoint that ends in /v1/metrics is warned of, and errors name the URL without its secrets", async () => {
  const server = await startHttpServer((response) => response.writeHead(404).end());
  const endpoint = `http://me:hunter2@127.0.0.1:${server.port}/${"T0KEN".repeat(8)}/v1/metrics?key=hunter2`;
  const agent = await startAgent({ exporters: { otlphttp: { endpoint } } });
  await agent.send("hits:1|c");
  await agent.stop();
  const url = `"url":"${server.url}/***/v1/metrics/v1/metrics"`;
  const lines = agent.stderr.split("\n").filter((line) => line.includes(url));
  expect(lines).toEqual([expect.stringContaining("already ends in /v1/metrics"), expect.stringContaining("HTTP 404")]);
  expect(agent.stderr).not.toMatch(/hunter2|T0KEN/);
});

test("the ecs detector fills {ClusterName}", async () => {
  const task = { Cluster: "prod", TaskARN: "arn:aws:ecs:us-west-2:111122223333:task/prod/158d1c80", Containers: [] };
  const metadata = await startHttpServer((response, { url }) =>
    response.end(JSON.stringify(url === "/task" ? task : {})),
  );
  const cloudWatch = await startCloudWatch();
  const agent = await startAgent(
    {
      processors: { resourcedetection: { detectors: ["ecs"] } },
      exporters: {
        awsemf: { endpoint: cloudWatch.endpoint, log_group_name: "/ecs/{ClusterName}", log_stream_name: "{TaskId}" },
      },
    },
    { env: { ECS_CONTAINER_METADATA_URI_V4: metadata.url } },
  );
  await agent.send("hits:1|c");
  await waitFor(() => cloudWatch.events.length > 0);
  expect(cloudWatch.events).toMatchObject([{ group: "/ecs/prod", stream: "158d1c80" }]);
});
