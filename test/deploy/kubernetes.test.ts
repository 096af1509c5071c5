import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { sendFrom, startMock } from "../kubernetes/run.ts";
import { spawnCommand, tempDir } from "../support/agent.ts";
import { containerIdOf, podOf, uidOf } from "../support/kubernetes/objects.ts";
import { manifestRules, readManifest } from "../support/kubernetes/rules.ts";
import { freePort } from "../support/net.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { connectUnixgram } from "../support/sockets.ts";
import { waitFor } from "../support/wait.ts";
import { CLEAN, fileOf, validate } from "./configs.ts";

const objectOfKind = (kind) => readManifest().find((object) => object.kind === kind);
const config = objectOfKind("ConfigMap").data["config.yaml"];
const pod = objectOfKind("DaemonSet").spec.template.spec;
const [container] = pod.containers;

/** Where the node has the file that a pod's first container sees at `path`. */
function onHost({ containers: [{ volumeMounts }], volumes }, path) {
  const mount = volumeMounts.find(({ mountPath }) => path.startsWith(`${mountPath}/`));
  return path.replace(mount.mountPath, volumes.find(({ name }) => name === mount.name).hostPath.path);
}

test("the DaemonSet's ports and socket are those of its config and of the clients", () => {
  const { receivers, extensions } = parse(config);
  const endpoints = [receivers.statsd.endpoint, extensions.health_check.endpoint];
  expect(container.ports.map(({ containerPort }) => `:${containerPort}`)).toEqual(endpoints);
  const client = readManifest("client.yaml")[1].spec.template.spec;
  const url = new URL(client.containers[0].env[0].value);
  expect(onHost(client, url.pathname)).toBe(onHost(pod, receivers["statsd/socket"].endpoint));
  expect(onHost(pod, `${receivers.statsd.cgroup_root}/`)).toBe("/sys/fs/cgroup/");
  expect(pod.hostPID).toBe(true);
});

test("the DaemonSet's agent has ids of its own, and they own the socket's folder", () => {
  const { runAsUser, runAsGroup } = pod.securityContext;
  expect([runAsUser, runAsGroup].filter((id) => !(id > 10_000 && id < 65_532))).toEqual([]);
  expect(pod.initContainers[0].command).toContain(`${runAsUser}:${runAsGroup}`);
});

test("the DaemonSet keeps replicas apart, needs all that its role allows, and stays ready with the API down", async () => {
  const api = await startMock([1, 2, 3].map((n) => podOf(`web-${n}`, { ip: `127.0.1.${n}` })));
  const backend = await startOtlpHttpBackend();
  const env = { ...api.env, NODE_NAME: "node-1", OTLP_ENDPOINT: backend.endpoint };
  expect(container.env.map(({ name }) => name)).toEqual(["OTLP_ENDPOINT", "NODE_NAME"]);
  expect(await validate(config, env)).toEqual(CLEAN);

  const [port, healthPort, inspectPort] = [await freePort(), await freePort(), await freePort()];
  const socket = join(tempDir(), "statsd.sock");
  // This process stands for the third pod's container.
  const host = tempDir();
  mkdirSync(join(host, String(process.pid)));
  writeFileSync(join(host, `${process.pid}/cgroup`), `0::/kubepods/pod${uidOf("web-3")}/${containerIdOf("web-3")}\n`);
  const overrides = [
    `receivers.statsd/socket.proc_root=${host}`,
    ...["statsd", "statsd/socket"].map((id) => `receivers.${id}.cgroup_root=${host}`),
    `receivers.statsd.endpoint=127.0.0.1:${port}`,
    `receivers.statsd/socket.endpoint=${socket}`,
    `processors.k8s_attributes.service_account_directory=${api.directory}`,
    `extensions.health_check.endpoint=127.0.0.1:${healthPort}`,
    `extensions.inspect.endpoint=127.0.0.1:${inspectPort}`,
    "service.telemetry.metrics.level=none",
  ];
  const mounted = `${container.volumeMounts[0].mountPath}/config.yaml`;
  const args = container.args.map((arg) => (arg === mounted ? fileOf(config) : arg));
  const agent = spawnCommand([...args, ...overrides.map((setting) => `--set=${setting}`)], { env });
  await agent.ready();
  await waitFor(() => api.openWatches() === 1);
  const allowed = manifestRules().flatMap((rule) => rule.verbs.map((verb) => `${verb} ${rule.resources} 200`));
  expect(api.calls.map(({ verb, resource, code }) => `${verb} ${resource} ${code}`)).toEqual(allowed);

  api.fault = () => 503;
  api.endWatches();
  const health = (path) => fetch(`http://127.0.0.1:${healthPort}${path}`);
  await waitFor(async () =>
    /cannot watch pods in the Kubernetes API/.test(await (await health("/status/health")).text()),
  );
  for (const { httpGet } of [container.livenessProbe, container.readinessProbe]) {
    expect((await health(httpGet.path)).status).toBe(200);
  }
  const tap = spawnCommand(["tap", "--endpoint", `127.0.0.1:${inspectPort}`]);
  await waitFor(() => tap.stderr.includes(String(port)));
  await sendFrom("127.0.1.1", port, "depth:1|g");
  await sendFrom("127.0.0.1", port, `depth:2|g|#dd.internal.entity_id:${uidOf("web-2")}`);
  await sendFrom("127.0.0.1", port, "depth:4|g");
  connectUnixgram(socket).send("depth:3|g");
  await waitFor(() => [1, 2, 3].every((n) => new RegExp(`shop/web-${n} .*depth:${n}`).test(tap.stdout)));
  expect(await agent.stop()).toBe(0);
  const rows = backend.points.map((p) => [p.value, p.resource["service.instance.id"], p.resource["k8s.node.name"]]);
  expect(rows.sort()).toEqual([
    [1, "shop.web-1.app", "node-1"],
    [2, "shop.web-2.app", "node-1"],
    [3, "shop.web-3.app", "node-1"],
    [4, undefined, "node-1"],
  ]);
});
