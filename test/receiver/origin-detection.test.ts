import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startAgent, tempDir } from "../support/agent.ts";
import { readOtlpFile } from "../support/otlp.ts";
import { createIngest, senderAt } from "./harness.ts";

const [ID, OTHER_ID] = ["0123456789abcdef", "fedcba9876543210"].map((digits) => digits.repeat(4));
const [UID, OTHER_UID] = ["2c48913c-b29f-11e7-9350-020968147796", "7d1e55aa-0000-4000-8000-123456789abc"];
const [POD, CONTAINER, NAME, IP] = ["k8s.pod.uid", "container.id", "k8s.container.name", "client.address"];
const UDP = senderAt("10.0.0.5");
const processIn = (origin) => ({ ip: () => "", address: () => "pid 7", origin: () => origin });
const IN_POD = processIn({ podUid: UID, containerId: ID });

function detecting(config = {}) {
  const statsd = createIngest({ origin_detection: true, cgroup_root: tempDir(), ...config });
  const from = (sender, line) => {
    statsd.ingest.beginBatch();
    statsd.ingest.take(0, statsd.ingest.input.write(line), sender, true);
  };
  const points = () => statsd.flush().map(({ resource, attributes, value }) => [resource, attributes, value]);
  return { ...statsd, from, points };
}

test.each([
  ["an entity id", UDP, `|#dd.internal.entity_id:${UID}`, { [POD]: UID }],
  ["the external field", UDP, `|e:it-false,cn-app,pu-${UID}`, { [POD]: UID, [NAME]: "app" }],
  ["an entity id over the external field", UDP, `|#dd.internal.entity_id:${UID}|e:pu-${OTHER_UID}`, { [POD]: UID }],
  ["a container id", UDP, `|c:ci-${ID}`, { [CONTAINER]: ID }],
  ["the IP", UDP, "|#dd.internal.card:low,dd.internal.entity_id:none", { [IP]: "10.0.0.5" }],
  ["the IP, for an unknown inode and a name alone", UDP, "|c:in-1|e:cn-app", { [IP]: "10.0.0.5" }],
  ["the process", IN_POD, "", { [POD]: UID, [CONTAINER]: ID }],
  ["the process, with a name", IN_POD, `|e:cn-app,pu-${UID}`, { [POD]: UID, [CONTAINER]: ID, [NAME]: "app" }],
  ["the process of that container", IN_POD, `|c:${ID}`, { [POD]: UID, [CONTAINER]: ID }],
  ["a pod behind a proxy", IN_POD, `|#dd.internal.entity_id:${OTHER_UID}`, { [POD]: OTHER_UID }],
  ["a container behind a proxy", IN_POD, `|c:${OTHER_ID}`, { [CONTAINER]: OTHER_ID }],
  ["nothing, for a process of the host", processIn(undefined), "", {}],
  ["nothing, when the client asks for none", IN_POD, `|c:${ID}|card:none`, {}],
])("the origin is %s, for a new line and a known one", (_, sender, fields, resource) => {
  const { from, points } = detecting();
  for (const value of [1, 2, 4]) from(sender, `a:${value}|c${fields}`);
  expect(points()).toEqual([[resource, {}, 7]]);
});

test("replicas' gauges stay apart, and the processes of one container add up", () => {
  const { from, points } = detecting();
  const other = processIn({ podUid: OTHER_UID, containerId: OTHER_ID });
  for (const sender of [IN_POD, other, processIn({ podUid: UID, containerId: ID })]) from(sender, "a:+1|g|#k:v");
  for (const ipv4 of [1, 2, 1, 1]) from({ ...senderAt(`10.0.0.${ipv4}`), ipv4: () => ipv4 }, "a:+1|g|#k:v");
  expect(points().map(([resource, , value]) => [resource[POD] ?? resource[IP], value])).toEqual([
    [UID, 2],
    [OTHER_UID, 1],
    ["10.0.0.1", 3],
    ["10.0.0.2", 1],
  ]);
});

test("an entity id counts whatever keep_tags says, and ignore_host merges the IPs alone", () => {
  const { from, points } = detecting({ keep_tags: ["env"], ignore_host: true });
  for (const id of [1, 2, 3]) {
    for (const uid of [UID, OTHER_UID]) from(UDP, `a:1|c|#id:${id},dd.internal.entity_id:${uid}`);
    from(senderAt(`10.0.0.${id}`), "a:1|c");
  }
  expect(points()).toEqual([{ [POD]: UID }, { [POD]: OTHER_UID }, {}].map((resource) => [resource, {}, 3]));
});

test("an id that can be no pod's is counted, and costs the line nothing else", () => {
  const { from, points, accounts } = detecting();
  for (let i = 0; i < 2; i++) from(UDP, 'a:1|c|#dd.internal.entity_id:x"/{');
  expect([points(), accounts.get("repaired.bad_origin")]).toEqual([[[{ [IP]: "10.0.0.5" }, {}, 2]], 2]);
});

test("off, Datadog's tags and the container id stay attributes", () => {
  const { from, points } = detecting({ origin_detection: false });
  from(UDP, `a:1|c|#dd.internal.entity_id:${UID}|c:${ID}`);
  expect(points()).toEqual([[{}, { [CONTAINER]: ID, "dd.internal.entity_id": UID }, 1]]);
});

test("a known line moves to its container once its inode is found", () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => vi.useRealTimers());
  const root = tempDir();
  const { from, points } = detecting({ cgroup_root: root });
  from(UDP, "a:1|c|c:in-1");
  const cgroup = join(root, `kubepods/pod${UID}/${ID}`);
  mkdirSync(cgroup, { recursive: true });
  from(UDP, `a:2|c|c:in-${statSync(cgroup).ino}`);
  vi.advanceTimersByTime(5000);
  from(UDP, `a:4|c|c:in-${statSync(cgroup).ino}`);
  expect(points()).toEqual([
    [{ [IP]: "10.0.0.5" }, {}, 3],
    [{ [POD]: UID, [CONTAINER]: ID }, {}, 4],
  ]);
});

test("rejected lines and events name their pod or container", () => {
  const { from, recorder } = detecting();
  from(UDP, `a:x|c|e:pu-${UID}`);
  from(UDP, `_e{1,1}:a|b|c:${ID}`);
  expect(recorder.rejected).toMatchObject([{ sender: `pod ${UID} at 10.0.0.5:5000`, origin: { [POD]: UID } }]);
  expect(recorder.notices).toMatchObject([{ sender: "container 0123456789ab at 10.0.0.5:5000" }]);
});

describe.runIf(process.platform === "linux")("the built command", () => {
  /** A process that sends its gauge twice, once it has been told to. */
  const CLIENT = `const [type, path, value] = process.argv.slice(1);
    require("fs").readFileSync(0);
    const libc = require("koffi").load("libc.so.6");
    const fd = libc.func("int socket(int, int, int)")(1, Number(type), 0);
    const address = Buffer.from("\\x01\\0" + path);
    libc.func("int connect(int, void *, int)")(fd, address, address.length);
    for (let i = 0; i < 2; i++) require("fs").writeSync(fd, "depth:+" + value + "|g\\n");`;

  test.each([
    ["unix", 1],
    ["unixgram", 2],
  ])("keeps the gauges of two pods' processes apart on a %s socket", async (transport, socketType) => {
    const [proc, dir] = [tempDir(), tempDir()];
    const [endpoint, path] = [join(dir, "s.sock"), join(dir, "points.json")];
    const statsd = { transport, endpoint, origin_detection: true, proc_root: proc, aggregation_interval: "1h" };
    const agent = await startAgent({ statsd, exporters: { file: { path } } });
    const cgroups = [`0::/kubepods/pod${UID}/${ID}`, `4:memory:/kubepods/burstable/pod${OTHER_UID}/${OTHER_ID}`];
    for (const [i, cgroup] of cgroups.entries()) {
      const client = spawn(process.execPath, ["-e", CLIENT, socketType, endpoint, i + 1], { stdio: "pipe" });
      mkdirSync(join(proc, String(client.pid)));
      writeFileSync(join(proc, String(client.pid), "cgroup"), `${cgroup}\n`);
      client.stdin.end();
      await once(client, "exit");
    }
    await agent.stop();
    expect(readOtlpFile(path).map(({ resource, value }) => [resource, value])).toEqual([
      [{ [POD]: UID, [CONTAINER]: ID }, 2],
      [{ [POD]: OTHER_UID, [CONTAINER]: OTHER_ID }, 4],
    ]);
  });
});
