import { spawnSync } from "node:child_process";
import { mkdirSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Accounts } from "../../receiver/accounts.ts";
import { listenSettings } from "../../receiver/main/config/listen.ts";
import { receiverSchema } from "../../receiver/main/config/schema.ts";
import { originOfCgroupFile } from "../../receiver/worker/origin/cgroup-path.ts";
import { InodeOrigins } from "../../receiver/worker/origin/inode-origins.ts";
import { ProcessOrigins, TRUST_MS } from "../../receiver/worker/origin/process-origins.ts";
import { INPUT_BYTES } from "../../receiver/worker/transport/listen.ts";
import { Listener } from "../../receiver/worker/transport/listener.ts";
import { tempDir } from "../support/agent.ts";

const [ID, OTHER_ID] = ["0123456789abcdef", "fedcba9876543210"].map((digits) => digits.repeat(4));
const UID = "2c48913c-b29f-11e7-9350-020968147796";
const SLICE = `kubepods-burstable-pod${UID.replaceAll("-", "_")}.slice`;
const POD_SLICE = `/kubepods.slice/kubepods-burstable.slice/${SLICE}`;
const IN_POD = { containerId: ID, podUid: UID };
const ALONE = { containerId: ID, podUid: undefined };

/** Gives a process id a directory of its own, as the kernel does. The old one is kept, so that its inode is not reused. */
function enterProcess(proc, pid, path) {
  const fresh = tempDir();
  writeFileSync(join(fresh, "cgroup"), `0::${path}\n`);
  if (statSync(join(proc, String(pid)), { throwIfNoEntry: false })) endProcess(proc, pid);
  renameSync(fresh, join(proc, String(pid)));
}

function endProcess(proc, pid) {
  renameSync(join(proc, String(pid)), tempDir());
}

test.each([
  [
    "Docker, cgroupfs, v1",
    `12:cpu,cpuacct:/docker/${ID}\n1:name=systemd:/docker/${ID}\n0::/system.slice/containerd.service`,
    ALONE,
  ],
  ["Docker, systemd", `0::/system.slice/docker-${ID}.scope`, ALONE],
  ["a pod, cgroupfs, v1", `13:rdma:/\n4:memory:/kubepods/burstable/pod${UID}/${ID}`, IN_POD],
  ["a guaranteed pod, cgroupfs", `0::/kubepods/pod${UID}/${ID}`, IN_POD],
  ["a pod of Docker, systemd", `4:memory:${POD_SLICE}/docker-${ID}.scope`, IN_POD],
  ["containerd, systemd", `0::${POD_SLICE}/cri-containerd-${ID}.scope`, IN_POD],
  [
    "containerd under a systemd kubelet",
    `4:memory:/system.slice/containerd.service/${SLICE}:cri-containerd:${ID}`,
    IN_POD,
  ],
  ["CRI-O, cgroupfs", `0::/kubepods/besteffort/pod${UID}/crio-${ID}`, IN_POD],
  ["CRI-O, systemd, with crun", `0::${POD_SLICE}/crio-${ID}.scope/container`, IN_POD],
  ["CRI-O's monitor", `0::${POD_SLICE}/crio-conmon-${ID}.scope`, { containerId: undefined, podUid: UID }],
  ["another cgroup namespace", `0::/../../${SLICE}/cri-containerd-${ID}.scope`, IN_POD],
  ["kind", `0::/docker/${OTHER_ID}/kubelet.slice/kubelet-${SLICE}/cri-containerd-${ID}.scope`, IN_POD],
  [
    "ECS on Fargate",
    `9:memory:/ecs/${ID.slice(32)}/${ID.slice(32)}-1234567890`,
    { containerId: `${ID.slice(32)}-1234567890` },
  ],
  ["a service of the host", "0::/system.slice/docker.service", undefined],
  ["a mount that is named after a layer", `0::/system.slice/var-lib-docker-overlay2-${ID}-merged.mount`, undefined],
])("the cgroup of %s", (_, text, expected) => {
  expect(originOfCgroupFile(`${text}\n`)).toEqual(expected);
});

test("a process keeps one origin object, and a reused id does not inherit it", () => {
  const proc = tempDir();
  const origins = new ProcessOrigins(proc);
  enterProcess(proc, 7, `/kubepods/pod${UID}/${ID}`);
  const first = origins.of(7, 0);
  expect(first).toEqual(IN_POD);
  expect(origins.of(7, 60_000)).toBe(first);
  enterProcess(proc, 7, "/user.slice");
  expect(origins.of(7, 60_000 + TRUST_MS)).toBeUndefined();
  enterProcess(proc, 7, `/docker/${ID}`);
  expect(origins.of(7, 60_000 + 2 * TRUST_MS)).toEqual(ALONE);
  endProcess(proc, 7);
  expect(origins.of(7, 60_000 + 3 * TRUST_MS)).toBeUndefined();
});

test.each([
  ["v2", ""],
  ["v1", "/memory"],
])("an inode leads to its container with cgroup %s, and unknown ones cause few walks", (_, hierarchy) => {
  const root = tempDir();
  const make = (path) => {
    mkdirSync(root + hierarchy + path, { recursive: true });
    return statSync(root + hierarchy + path).ino;
  };
  const [inner, host] = [make(`${POD_SLICE}/crio-${ID}.scope/container`), make("/system.slice")];
  const origins = new InodeOrigins(root);
  expect([origins.of(inner, 0), origins.of(host, 0)]).toEqual([IN_POD, undefined]);
  const late = make(`/docker/${ID}`);
  expect([origins.of(late, 1), origins.of(late, 3_600_000)]).toEqual([undefined, ALONE]);
});

describe.runIf(process.platform === "linux").each([
  ["unix", 1],
  ["unixgram", 2],
])("senders on a %s socket", (transport, socketType) => {
  /** Has two real processes send a line each. Gives their ids, and what the sink was told of each line's sender. */
  async function hear(procRoot) {
    const endpoint = join(tempDir(), "s.sock");
    const heard = [];
    const take = (_start, _end, sender) => heard.push([sender.address(), sender.pid?.(), sender.origin?.()]);
    const sink = { input: Buffer.alloc(INPUT_BYTES), take, queue: take, settle() {}, beginBatch() {}, endBatch() {} };
    const connections = { process: new Int32Array(1), thread: new Int32Array(1) };
    const listener = new Listener({ sink, accounts: new Accounts(), connections }, undefined);
    await listener.listen({ ...listenSettings(receiverSchema.parse({ transport, endpoint })), procRoot }, undefined);
    const client = `const libc = require("koffi").load("libc.so.6");
      const fd = libc.func("int socket(int, int, int)")(1, ${socketType}, 0);
      const address = Buffer.from("\\x01\\0" + process.argv[1]);
      libc.func("int connect(int, void *, int)")(fd, address, address.length);
      require("fs").writeSync(fd, "a:1|c\\n");`;
    const pids = [`/kubepods/pod${UID}/${ID}`, "/user.slice"].map((path) => {
      const { pid } = spawnSync(process.execPath, ["-e", client, endpoint]);
      if (procRoot !== undefined) enterProcess(procRoot, pid, path);
      return pid;
    });
    await listener.close();
    return { pids, heard };
  }

  test("are known by their process and its pod", async () => {
    const { pids, heard } = await hear(tempDir());
    expect(heard).toEqual([
      [`pid ${pids[0]}`, pids[0], IN_POD],
      [`pid ${pids[1]}`, pids[1], undefined],
    ]);
  });

  test("are not asked for unless the settings say so", async () => {
    expect((await hear(undefined)).heard).toEqual(new Array(2).fill(["unix socket", undefined, undefined]));
  });
});
