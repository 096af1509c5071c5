/** Restarts under traffic: with sockets from the real `systemd-socket-activate`, and with `reuse_port`. */
import { copyFileSync, existsSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { COMMAND, spawnCommand, tempDir } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { configOfReceivers, startTraffic, WITH_LISTEN_PID } from "../support/sockets.ts";
import { ensureDebianPackages } from "./peers/debian.ts";
import { runPeer, spawnPeer } from "./peers/process.ts";

const RESTARTS = 20;
const LINES_PER_SECOND = 2000;
/** Holds the sockets as systemd would: it starts the agent, prints its id, and starts another for each line of input. */
const SUPERVISOR = 'while "$@" & echo $!; wait $! && read -r _; do :; done';

const loopback = async () => `127.0.0.1:${await freePort()}`;
const datagramReceivers = async () => ({
  native: { endpoint: await loopback() },
  node: { endpoint: await loopback(), reader: "node" },
  unixgram: { endpoint: join(tempDir(), "s.sock"), transport: "unixgram" },
});
const streamReceivers = async () => ({
  tcp: { endpoint: await loopback(), transport: "tcp" },
  unix: { endpoint: join(tempDir(), "s.sock"), transport: "unix" },
});

beforeAll(() => ensureDebianPackages("systemd"));

test("systemd accepts the units", async () => {
  const dir = tempDir();
  const units = ["otel-statsd.service", "otel-statsd.socket"].map((name) => {
    copyFileSync(new URL(`../../deploy/systemd/${name}`, import.meta.url), join(dir, name));
    return join(dir, name);
  });
  expect(await runPeer("systemd-analyze", ["verify", ...units])).toEqual({ code: 0, stdout: "", stderr: "" });
});

test.for([
  ["datagram", datagramReceivers, ["--datagram"]],
  ["stream", streamReceivers, []],
])("inherited %s sockets lose no line in 20 restarts", async ([, makeReceivers, flags]) => {
  const receivers = await makeReceivers();
  const config = configOfReceivers(receivers);
  const endpoints = Object.values(receivers).map(({ endpoint }) => endpoint);
  const command = [
    "sh",
    "-c",
    SUPERVISOR,
    "sh",
    ...WITH_LISTEN_PID,
    process.execPath,
    COMMAND,
    "--config",
    config.file,
  ];
  const holder = spawnPeer("systemd-socket-activate", [
    ...flags,
    ...endpoints.map((each) => `--listen=${each}`),
    ...command,
  ]);
  const pids = () => holder.stdout.split("\n").slice(0, -1).map(Number);
  const count = (text) => holder.stderr.split(text).length - 1;
  onTestFinished(() => void (existsSync(`/proc/${pids().at(-1)}`) && process.kill(pids().at(-1), "SIGKILL")));
  await holder.until(() => count("Listening on") === endpoints.length);

  // The first line starts the first agent, and the socket has its small default buffer until then.
  const first = startTraffic(receivers, 5);
  await holder.until(() => count("Everything is ready") === 1);
  await first.stop();
  const traffic = startTraffic(receivers, LINES_PER_SECOND);
  for (let restart = 1; restart <= RESTARTS; restart++) {
    process.kill(pids().at(-1), "SIGTERM");
    holder.child.stdin.write("\n");
    await holder.until(() => count("Everything is ready") === restart + 1 && pids().length === restart + 1);
  }
  await traffic.stop();
  process.kill(pids().at(-1), "SIGTERM");
  holder.child.stdin.end();
  await holder.exited;

  const names = Object.keys(receivers);
  expect(config.totals()).toEqual(
    Object.fromEntries(names.map((name) => [name, first.sent[name] + traffic.sent[name]])),
  );
  expect(Object.values(traffic.errors).flat()).toEqual([]);
  expect(count("Shutdown complete")).toBe(RESTARTS + 1);
});

test("reuse_port loses no datagram in 20 upgrades, and next to nothing on streams", async () => {
  const receivers = { ...(await datagramReceivers()), ...(await streamReceivers()) };
  for (const keys of Object.values(receivers)) Object.assign(keys, { reuse_port: true });
  const config = configOfReceivers(receivers);
  const start = async () => {
    const agent = spawnCommand(["--config", config.file]);
    await agent.ready();
    return agent;
  };
  let agent = await start();
  const traffic = startTraffic(receivers, LINES_PER_SECOND);
  for (let upgrade = 0; upgrade < RESTARTS; upgrade++) {
    const next = await start();
    expect(await agent.stop()).toBe(0);
    agent = next;
  }
  await traffic.stop();
  await agent.stop();

  const totals = config.totals();
  const lost = Object.fromEntries(Object.keys(receivers).map((name) => [name, traffic.sent[name] - totals[name]]));
  console.info("reuse_port", { sent: traffic.sent, lost });
  expect([lost.native, lost.node, lost.unixgram]).toEqual([0, 0, 0]);
  for (const name of ["tcp", "unix"]) expect(Math.abs(lost[name])).toBeLessThan(traffic.sent[name] / 100);
});
