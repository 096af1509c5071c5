import { join } from "node:path";
import { expect, test } from "vitest";
import { readText, startWriteBackend } from "../prometheus/wire.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { startGraphite } from "../support/graphite.ts";
import { podOf } from "../support/kubernetes/objects.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { sendFrom, startMock } from "./run.ts";

test("a Deployment's pods add up in every kind of exporter, over a flush of several batches", async () => {
  const pods = [1, 2, 3].map((n) => podOf(`web-${n}`, { ip: `127.0.1.${n}` }));
  const api = await startMock(pods);
  const [cloudWatch, graphite, write] = [await startCloudWatch(), await startGraphite(), await startWriteBackend()];
  const [path, endpoint] = [join(tempDir(), "points.json"), `127.0.0.1:${await freePort()}`];
  const resource_to_telemetry_conversion = { enabled: true };
  const config = (aggregation_interval) => ({
    statsd: {
      aggregation_interval,
      enable_ip_only_aggregation: true,
      timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }],
    },
    processors: {
      k8sattributes: {
        service_account_directory: api.directory,
        wait_for_metadata: true,
        extract: { metadata: ["k8s.deployment.name"] },
      },
    },
    exporters: {
      file: { path },
      prometheus: { endpoint, without_scope_info: true, resource_constant_labels: { included: ["k8s.*"] } },
      prometheusremotewrite: { endpoint: write.url, disable_scope_info: true, resource_to_telemetry_conversion },
      carbon: { endpoint: graphite.endpoint, resource_to_telemetry_conversion },
      awsemf: { dimension_rollup_option: "NoDimensionRollup", resource_to_telemetry_conversion },
    },
  });
  const agent = await startAgent(config("1h"), { env: { ...api.env, AWS_ENDPOINT_URL: cloudWatch.endpoint } });
  const filler = Array.from({ length: 800 }, (_, i) => `f${i}:1|g`).join("\n");
  for (const n of [1, 2, 3]) {
    const members = ["a", "b", "c"].slice(0, n).map((member) => `users:${member}|s`);
    const lines = [`hits:${n}|c`, `depth:${10 * n}|g`, `wait:${100 * n}|ms`, ...members, filler];
    await sendFrom(`127.0.1.${n}`, agent.port, lines.join("\n"));
  }
  api.delete(pods[0]);
  // The interval is shortened only now, so that all three pods are in one flush.
  agent.writeConfig(config("200ms"));
  agent.child.kill("SIGHUP");
  const scrape = async () => readText(await (await fetch(`http://${endpoint}/metrics`)).text());
  // A set's series ends soon after a scrape has shown it, so the scrapes are taken together.
  const scraped = {};
  const isWhole = () => ["f799", "users", "wait_sum"].every((name) => `${name}{k8s_deployment_name="web"}` in scraped);
  await waitFor(async () => Object.assign(scraped, await scrape()) && isWhole());
  expect(await agent.stop()).toBe(0);

  const expected = { hits: 6, depth: 60, users: 3, f0: 3, f799: 3 };
  const all = (valuesOf) => Object.fromEntries(Object.keys(expected).map((name) => [name, valuesOf(name)]));
  const once = all((name) => [expected[name]]);
  const total = (name) => (name === "hits" ? "hits_total" : name);
  const points = (name) => readOtlpFile(path).filter((point) => point.name === name);
  expect(all((name) => points(name).map(({ value }) => value))).toEqual(once);
  expect(points("wait")).toMatchObject([{ count: 3, sum: 600, resource: { "k8s.deployment.name": "web" } }]);
  expect(all((name) => scraped[`${total(name)}{k8s_deployment_name="web"}`])).toEqual(expected);
  expect(scraped['wait_sum{k8s_deployment_name="web"}']).toBe(600);
  expect(all((name) => write.values(`${total(name)},k8s_deployment_name=web`).findLast(Number.isFinite))).toEqual(
    expected,
  );
  expect(write.faults).toEqual([]);
  const carbon = (name) => graphite.lines.filter(({ path }) => path === `${name};k8s.deployment.name=web`);
  await waitFor(() => carbon("f799").length > 0);
  expect(all((name) => carbon(name).map(({ value }) => value))).toEqual(once);
  expect(all((name) => cloudWatch.metrics.filter((m) => m.name === name).map(({ value }) => value))).toEqual(once);
  expect(cloudWatch.statistics("wait")).toMatchObject({ count: 3, sum: 600 });
});
