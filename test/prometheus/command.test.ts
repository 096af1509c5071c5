/** The Prometheus exporters in the built command. */
import { expect, test } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { readText, startWriteBackend } from "./wire.ts";

test("a reload that changes the observer and the labels keeps counters, and the timer's name", async () => {
  const prometheus = { endpoint: `127.0.0.1:${await freePort()}`, without_scope_info: true };
  const shows = (id, value) =>
    waitFor(
      async () => readText(await (await fetch(`http://${prometheus.endpoint}/metrics`)).text())[id] === value,
      id,
    );
  const agent = await startAgent({ exporters: { prometheus } });
  await agent.send("hits:3|c\nt:500|ms");
  await shows("t", 500);
  agent.writeConfig({
    statsd: { timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }] },
    exporters: { prometheus: { ...prometheus, const_labels: { env: "a" } } },
  });
  agent.child.kill("SIGHUP");
  await shows('hits_total{env="a"}', 3);
  await waitFor(() => /reloaded/i.test(agent.stderr));
  await agent.send("hits:4|c\nt:400|ms");
  await shows('hits_total{env="a"}', 7);
  await shows('t_bucket{env="a",le="512"}', 1);
  expect(await agent.ownMetric("otel_statsd_dropped_points")).toBe(0);
});

test("remote write authenticates with each extension, under both of its names", async () => {
  const backend = await startWriteBackend();
  const extensions = {
    basicauth: { client_auth: { username: "user", password: "pass" } },
    bearertokenauth: { token: "token" },
    sigv4auth: { region: "us-west-2", service: "aps" },
  };
  const exporters = Object.keys(extensions).map((authenticator, i) => [
    `${i === 0 ? "prometheus_remote_write" : "prometheusremotewrite"}/${authenticator}`,
    { endpoint: backend.url, namespace: authenticator, auth: { authenticator } },
  ]);
  const agent = await startAgent({ extensions, exporters: Object.fromEntries(exporters) });
  await agent.send("hits:1|c");
  await waitFor(() => backend.series.size === 3);
  const seen = backend.requests.map(({ series, headers }) => [series[0].labels[0].value, headers.authorization]);
  expect(Object.fromEntries(seen)).toEqual({
    basicauth_hits_total: `Basic ${btoa("user:pass")}`,
    bearertokenauth_hits_total: "Bearer token",
    sigv4auth_hits_total: expect.stringMatching(/^AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE\/\d{8}\/us-west-2\/aps\//),
  });
});

test("samples queued on disk come before those of the next process, whose zero marks the reset", async () => {
  let down = true;
  const backend = await startWriteBackend(() => (down ? [503] : undefined));
  const exporter = { endpoint: backend.url, disable_scope_info: true, sending_queue: { storage: "file_storage" } };
  const parts = {
    extensions: { file_storage: { directory: tempDir() } },
    exporters: { prometheusremotewrite: exporter },
  };
  const first = await startAgent(parts);
  await first.send("hits:5|c");
  await waitFor(() => backend.requests.length > 0);
  await first.send("hits:2|c");
  await first.stop();
  const second = await startAgent(parts);
  await second.send("hits:1|c");
  down = false;
  await waitFor(() => backend.values("hits_total").at(-1) === 1);
  expect(backend.values("hits_total")).toEqual([0, 5, 7, 0, 1]);
});
