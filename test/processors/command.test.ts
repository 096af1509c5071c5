import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { builtIns } from "../../registry.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { readOtlpFile } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

const page = readFileSync(new URL("../../docs/processors.md", import.meta.url), "utf8");
const examples = Object.assign(
  {},
  ...[...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => parse(text).processors),
);

test("the page has an example of every processor", () => {
  // The Kubernetes processor needs a cluster, and has a page of its own.
  const types = builtIns
    .filter(({ kind, types }) => kind === "processor" && !types.includes("k8sattributes"))
    .map(({ types }) => types[0]);
  expect(Object.keys(examples)).toEqual(expect.arrayContaining(types));
});

test("the examples work together in the command, and batch gives up its points at shutdown", async () => {
  const path = join(tempDir(), "points.json");
  const statsd = {
    aggregation_interval: "1h",
    timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "summary" }],
  };
  const env = {
    OTEL_RESOURCE_ATTRIBUTES: "team=web",
    OTEL_SERVICE_NAME: "",
    ECS_CONTAINER_METADATA_URI_V4: "",
    ECS_CONTAINER_METADATA_URI: "",
  };
  const agent = await startAgent({ statsd, processors: examples, exporters: { file: { path } } }, { env });
  await agent.send(
    "api.hits:1|c|#path:/v2/a\napi.hits:2|c|#path:/v2/b\ndebug.x:1|c\nheartbeat:1|c",
    "api.login.time:500|ms|#route:a,host:x\napi.login.time:1500|ms|#route:a,host:y",
    "queue.mail.depth:4|g",
  );
  expect(await agent.stop()).toBe(0);
  const resource = { "service.name": "shop", team: "web" };
  expect(readOtlpFile(path).sort((a, b) => a.name.localeCompare(b.name))).toMatchObject([
    { name: "api.hits", attributes: { version: "v2" }, value: 3, temporality: "cumulative", resource },
    { name: "http.login.seconds", attributes: { route: "a" }, count: 2, sum: 2, resource },
    { name: "queue.depth", attributes: { queue: "mail" }, value: 4 },
  ]);
});

test("under memory_limiter's pressure the receiver refuses and counts new series, and known ones go on", async () => {
  const path = join(tempDir(), "points.json");
  const exporters = { file: { path, flush_interval: "20ms" } };
  const agent = await startAgent({ exporters });
  await agent.send("known:1|c");
  await waitFor(() => readOtlpFile(path).length === 1);
  // A soft limit of 51 MiB is below what any Node process takes, and the hard limit is out of reach.
  const limiter = { check_interval: "20ms", limit_mib: 4001, spike_limit_mib: 4000 };
  agent.writeConfig({ exporters, processors: { memory_limiter: limiter } });
  agent.child.kill("SIGHUP");
  let sent = 0;
  await waitFor(async () => {
    await agent.send(`new${sent++}:1|g`);
    return (await agent.ownMetric("otel_statsd_limit_hits", { limit: "memory_limiter" })) > 0;
  });
  await agent.send("known:2|c\nlate:1|g");
  await agent.stop();
  const points = readOtlpFile(path).filter(({ name }) => !name.startsWith("new"));
  expect(points.map(({ name, value }) => [name, value])).toEqual([
    ["known", 1],
    ["known", 2],
  ]);
});
